/* The event data recorder: it stores every frame that it is cleared for, and writes none. */
#include "recorder.gen.h"

void on_frame(cf_ecu *self, const cf_ecu_frame *frame)
{
    (void)frame;
    cf_ecu_record(self);
}
