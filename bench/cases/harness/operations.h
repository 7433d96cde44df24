#ifndef CF_BENCH_OPERATIONS_H
#define CF_BENCH_OPERATIONS_H

#include "ifc/ifc.h"

typedef IFC_LABELED(int) labeled_int;
typedef IFC_REF(int) int_ref;
typedef IFC_BOX(int) boxed_int;

ifc_status call_init(ifc_context *self, ifc_label_t current, ifc_label_t clearance);
ifc_status call_raise(ifc_context *self, ifc_label_t label);
ifc_status call_lower_clearance(ifc_context *self, ifc_label_t label);
ifc_status call_label(ifc_context *self, labeled_int *labeled, ifc_label_t label, const int *value);
ifc_status call_unlabel(ifc_context *self, const labeled_int *labeled, int *value);
ifc_status call_ref_new(ifc_context *self, int_ref *ref, ifc_label_t label, const int *value);
ifc_status call_ref_read(ifc_context *self, const int_ref *ref, int *value);
ifc_status call_ref_write(ifc_context *self, int_ref *ref, const int *value);
ifc_status call_box(ifc_context *self, boxed_int *box, ifc_label_t tag, const labeled_int *labeled);
ifc_status call_unbox(ifc_context *self, const boxed_int *box, int *value);
ifc_status call_to_labeled(ifc_context *self, labeled_int *labeled, ifc_label_t label,
                           int (*block)(ifc_context *));
void call_to_labeled_floating(ifc_context *self, labeled_int *labeled, int (*block)(ifc_context *));

#endif
