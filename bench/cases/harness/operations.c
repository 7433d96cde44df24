/* Each operation of the library as a function of its own, on an int, with nothing known about its
 * arguments. It is what an operation costs at worst, and the whole library's size. */
#include "operations.h"

ifc_status call_init(ifc_context *self, ifc_label_t current, ifc_label_t clearance)
{
    return ifc_init(self, current, clearance);
}

ifc_status call_raise(ifc_context *self, ifc_label_t label)
{
    return ifc_raise(self, label);
}

ifc_status call_lower_clearance(ifc_context *self, ifc_label_t label)
{
    return ifc_lower_clearance(self, label);
}

ifc_status call_label(ifc_context *self, labeled_int *labeled, ifc_label_t label, const int *value)
{
    return ifc_label(self, labeled, label, value);
}

ifc_status call_unlabel(ifc_context *self, const labeled_int *labeled, int *value)
{
    return ifc_unlabel(self, labeled, value);
}

ifc_status call_ref_new(ifc_context *self, int_ref *ref, ifc_label_t label, const int *value)
{
    return ifc_ref_new(self, ref, label, value);
}

ifc_status call_ref_read(ifc_context *self, const int_ref *ref, int *value)
{
    return ifc_ref_read(self, ref, value);
}

ifc_status call_ref_write(ifc_context *self, int_ref *ref, const int *value)
{
    return ifc_ref_write(self, ref, value);
}

ifc_status call_box(ifc_context *self, boxed_int *box, ifc_label_t tag, const labeled_int *labeled)
{
    return ifc_box(self, box, tag, labeled);
}

ifc_status call_unbox(ifc_context *self, const boxed_int *box, int *value)
{
    return ifc_unbox(self, box, value);
}

ifc_status call_to_labeled(ifc_context *self, labeled_int *labeled, ifc_label_t label,
                           int (*block)(ifc_context *))
{
    return ifc_to_labeled(self, labeled, label, block(self));
}

void call_to_labeled_floating(ifc_context *self, labeled_int *labeled, int (*block)(ifc_context *))
{
    ifc_to_labeled_floating(self, labeled, block(self));
}
