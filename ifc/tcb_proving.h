/* The trusted core as the prover shows it to a client: names without bodies. The prover gives each
 * its meaning, and links in the bodies of tcb.h only after the proof. */
#ifndef IFC_TCB_H
#error "this header is internal; include ifc.h"
#endif

#ifdef IFC_STARTER
#error "IFC_STARTER is for the code that starts a proved client, not for the client"
#endif

IFC_TCB_DESCRIBE_BUILD;

/* False in the code that runs. The prover takes the other way too, and then discards it. */
bool ifc_tcb_contract(int is_postcondition);
void ifc_tcb_claim(bool holds);
#define IFC_TCB_CONTRACT(is_postcondition, ...) \
    (ifc_tcb_contract(is_postcondition) ? ifc_tcb_claim(__VA_ARGS__) : (void)0)

#define IFC_TCB_INVARIANT_NAME(number) ifc_tcb_invariant_##number
#define IFC_TCB_INVARIANT(number, ...)                                     \
    __attribute__((used)) static bool IFC_TCB_INVARIANT_NAME(number)(void) \
    {                                                                      \
        return (__VA_ARGS__);                                              \
    }                                                                      \
    _Static_assert(1, "")

#if IFC_TCB_TRACKS
ifc_label_t ifc_tcb_current(const ifc_context *self);
ifc_label_t ifc_tcb_clearance(const ifc_context *self);
#endif
ifc_status ifc_tcb_init(ifc_context *self, ifc_label_t current, ifc_label_t clearance);
ifc_status ifc_tcb_raise(ifc_context *self, ifc_label_t label, const char *site);
ifc_status ifc_tcb_lower_clearance(ifc_context *self, ifc_label_t label, const char *site);
ifc_status ifc_tcb_label(ifc_context *self, void *labeled, ifc_label_t label, const void *value,
                         size_t size, const char *site);
ifc_status ifc_tcb_unlabel(ifc_context *self, const void *labeled, void *value, size_t size,
                           const char *site);
ifc_status ifc_tcb_ref_new(ifc_context *self, void *ref, ifc_label_t label, const void *value,
                           size_t size, const char *site);
ifc_status ifc_tcb_ref_read(ifc_context *self, const void *ref, void *value, size_t size,
                            const char *site);
ifc_status ifc_tcb_ref_write(ifc_context *self, void *ref, const void *value, size_t size,
                             const char *site);
ifc_status ifc_tcb_box(ifc_context *self, void *box, ifc_label_t tag, const void *labeled,
                       size_t size, const char *site);
ifc_status ifc_tcb_unbox(ifc_context *self, const void *box, void *value, size_t size,
                         const char *site);
ifc_status ifc_tcb_enter(ifc_context *self, ifc_tcb_scope *saved, ifc_label_t label,
                         const char *site);
void ifc_tcb_enter_floating(ifc_context *self, ifc_tcb_scope *saved);
ifc_status ifc_tcb_leave(ifc_context *self, void *labeled, const void *value, size_t size);
void ifc_tcb_leave_floating(ifc_context *self, void *labeled, const void *value, size_t size);
