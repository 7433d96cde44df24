/* A frame as SocketCAN has it. A classic one is the first CAN_MTU bytes of the struct. */
#ifndef CF_BUS_DRIVERS_KERNEL_FRAME_H
#define CF_BUS_DRIVERS_KERNEL_FRAME_H

#include <linux/can.h>

#include "bus/frame.h"

/* Nothing past `length` is copied. */
struct canfd_frame cf_frame_to_kernel(const cf_frame *frame);
/* The size tells FD from classic: only some kernels set CANFD_FDF. */
cf_frame cf_frame_from_kernel(const struct canfd_frame *raw, bool fd);

#endif
