/* Calls each operation once, with arguments that it permits, for callgrind to count. */
#include "operations.h"

static int give_seven(ifc_context *self)
{
    (void)self;
    return 7;
}

int main(void)
{
    const ifc_label_t low = IFC_TAG(0), high = IFC_TAG(0) | IFC_TAG(1);
    ifc_context context, *self = &context;
    labeled_int labeled;
    int_ref ref;
    boxed_int box;
    int value = 0;
    if (call_init(self, IFC_BOTTOM, IFC_TOP) || call_lower_clearance(self, high) ||
        call_raise(self, low) || call_label(self, &labeled, high, &value))
        return 1;
    call_to_labeled_floating(self, &labeled, give_seven);
    return call_to_labeled(self, &labeled, high, give_seven) ||
           call_box(self, &box, high, &labeled) || call_ref_new(self, &ref, high, &value) ||
           call_unbox(self, &box, &value) || call_ref_write(self, &ref, &value) ||
           call_unlabel(self, &labeled, &value) || call_ref_read(self, &ref, &value) || value != 7;
}
