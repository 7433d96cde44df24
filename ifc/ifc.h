/* Information-flow control for C, after LIO* (Marty, Franceschino, Talpin and Vazou, 2020).
 *
 * Freestanding, with no heap and no global state. Every operation takes constant time, apart
 * from copying its value. One that returns ifc_status gives IFC_OK, or gives IFC_REFUSED and
 * changes nothing; none aborts. Values go in and out by pointer, and their types are checked.
 *
 * The library guards what passes through it. Plain variables are guarded only by the prover.
 *
 * Options, the same in every file:
 *   IFC_MODE        IFC_OFF, IFC_DYNAMIC (the default), IFC_STATIC or IFC_GHOST
 *   IFC_LABEL_BITS  see label.h
 *   IFC_WATCH       in IFC_DYNAMIC, call the program's ifc_on_raise and ifc_on_refusal
 * and for one file, which starts clients and is not proved itself: IFC_STARTER. */
#ifndef IFC_IFC_H
#define IFC_IFC_H

#include "label.h"

/* From 1, as the preprocessor reads a misspelt mode as 0. */
#define IFC_OFF 1
#define IFC_DYNAMIC 2
#define IFC_STATIC 3
#define IFC_GHOST 4

typedef enum { IFC_OK, IFC_REFUSED } ifc_status;

/* The current label and the clearance of one thread of control. The caller owns it. */
typedef struct ifc_context ifc_context;

/* For IFC_WATCH. `site` is "file:line". */
void ifc_on_raise(ifc_context *self, ifc_label_t raised_to, const char *site);
void ifc_on_refusal(ifc_context *self, const char *operation, ifc_label_t from, ifc_label_t to,
                    const char *site);

#include "tcb.h"

/* ---- The context ---- */

/* Starts a computation. Refused unless `current` flows to `clearance`. It can lower the current
 * label, so it is for the code that starts clients, and IFC_NO_INIT hides it from the rest. */
#ifndef IFC_NO_INIT
#define ifc_init(self, current, clearance) ifc_tcb_init(self, current, clearance)
#endif

/* These two and ifc_label_of are compile errors in the modes that erase labels. */
#define ifc_current(self) ifc_tcb_current(self)
#define ifc_clearance(self) ifc_tcb_clearance(self)

/* Joins `label` into the current label. Refused unless `label` flows to the clearance. */
#define ifc_raise(self, label) ifc_tcb_raise(self, label, IFC_TCB_SITE)

/* Refused unless `label` lies between the current label and the clearance. */
#define ifc_lower_clearance(self, label) ifc_tcb_lower_clearance(self, label, IFC_TCB_SITE)

/* ---- Labeled values: `typedef IFC_LABELED(int) labeled_int;` ----
 * They are copied by assignment. A zeroed one is a zero at IFC_BOTTOM. */
#define IFC_LABELED(type) IFC_TCB_LABELED(type, ifc_tcb_value)

/* Makes *labeled from *value. Refused unless `label` lies between the current label and the
 * clearance. */
#define ifc_label(self, labeled, label, value)                                              \
    ifc_tcb_label(self, labeled, label, value, IFC_TCB_SIZE(labeled, ifc_tcb_value, value), \
                  IFC_TCB_SITE)

/* Raises the current label by that of *labeled, as ifc_raise does, and fills *value. */
#define ifc_unlabel(self, labeled, value) \
    ifc_tcb_unlabel(self, labeled, value, IFC_TCB_SIZE(labeled, ifc_tcb_value, value), IFC_TCB_SITE)

#define ifc_label_of(labeled) ifc_tcb_label_of(labeled, sizeof((labeled)->ifc_tcb_value))

/* Evaluates the expression with the clearance lowered to `label`, puts its value in *labeled
 * under `label`, and restores the current label and the clearance. Refused, without evaluating
 * it, where ifc_label would be. `self` is evaluated twice. */
#define ifc_to_labeled(self, labeled, label, ...)                             \
    (ifc_tcb_enter(self, IFC_TCB_NEW_SCOPE, label, IFC_TCB_SITE) == IFC_OK    \
         ? ifc_tcb_leave(self, labeled, IFC_TCB_RESULT(labeled, __VA_ARGS__)) \
         : IFC_REFUSED)

/* The paper's form: the result gets whatever label the expression rose to. That label can
 * itself depend on a secret, and so leak through ifc_label_of; the prover checks it. */
#define ifc_to_labeled_floating(self, labeled, ...)                       \
    ((void)IFC_TCB_SITE, ifc_tcb_enter_floating(self, IFC_TCB_NEW_SCOPE), \
     ifc_tcb_leave_floating(self, labeled, IFC_TCB_RESULT(labeled, __VA_ARGS__)))

/* ---- References: mutable cells whose label is fixed: `static IFC_REF(int) count;` ---- */
#define IFC_REF(type) IFC_TCB_LABELED(type, ifc_tcb_cell)

/* Gives *ref its label and first value. Refused where ifc_label would be. */
#define ifc_ref_new(self, ref, label, value) \
    ifc_tcb_ref_new(self, ref, label, value, IFC_TCB_SIZE(ref, ifc_tcb_cell, value), IFC_TCB_SITE)

/* Raises the current label by that of *ref, and fills *value. */
#define ifc_ref_read(self, ref, value) \
    ifc_tcb_ref_read(self, ref, value, IFC_TCB_SIZE(ref, ifc_tcb_cell, value), IFC_TCB_SITE)

/* Refused unless the label of *ref lies between the current label and the clearance. */
#define ifc_ref_write(self, ref, value) \
    ifc_tcb_ref_write(self, ref, value, IFC_TCB_SIZE(ref, ifc_tcb_cell, value), IFC_TCB_SITE)

#define ifc_ref_label_of(ref) ifc_tcb_label_of(ref, sizeof((ref)->ifc_tcb_cell))

/* ---- Boxes: labeled values with a tag that every mode keeps, for guards at run time ---- */
#define IFC_BOX(type) IFC_TCB_TAGGED(type, ifc_tcb_content)

/* Makes *box from *labeled. Refused unless the label of *labeled flows to `tag`. */
#define ifc_box(self, box, tag, labeled) \
    ifc_tcb_box(self, box, tag, labeled, \
                IFC_TCB_SIZE(box, ifc_tcb_content, &(labeled)->ifc_tcb_value), IFC_TCB_SITE)

/* Raises the current label by the tag, and fills *value. */
#define ifc_unbox(self, box, value) \
    ifc_tcb_unbox(self, box, value, IFC_TCB_SIZE(box, ifc_tcb_content, value), IFC_TCB_SITE)

#define ifc_tag_of(box) ifc_tcb_tag_of(box, sizeof((box)->ifc_tcb_content))

/* ---- Contracts: statements for the prover, which cost nothing at run time ---- */

/* Assumed at the top of an entry point, and proved at every other call. */
#define ifc_requires(...) IFC_TCB_CONTRACT(0, __VA_ARGS__)
/* Proved when the function returns, on every path that has passed it. */
#define ifc_ensures(...) IFC_TCB_CONTRACT(1, __VA_ARGS__)
/* At file scope: a fact about static variables that holds between activations, and is proved to. */
#define IFC_INVARIANT(...) IFC_TCB_INVARIANT(__LINE__, __VA_ARGS__)

/* Only inside those, in every mode. The entry label is the current label as the function began. */
#define ifc_spec_current(self) ifc_tcb_spec_current(self)
#define ifc_spec_clearance(self) ifc_tcb_spec_clearance(self)
#define ifc_spec_entry_label(self) ifc_tcb_spec_entry_label(self)
#define ifc_spec_label_of(labeled) ifc_tcb_spec_label_of(labeled, sizeof((labeled)->ifc_tcb_value))
#define ifc_spec_ref_label_of(ref) ifc_tcb_spec_label_of(ref, sizeof((ref)->ifc_tcb_cell))
/* Whether `pointer` points to at least `count` items. */
#define ifc_spec_items(pointer, count) ifc_tcb_spec_holds(pointer, sizeof *(pointer) * (count))

/* ---- For IFC_STARTER: the edge of the system, where data gets its label and loses it. ----
 * Nothing here is checked. In IFC_STATIC and IFC_GHOST such a file has no checked operations. */
#ifdef IFC_STARTER
#define ifc_import(labeled, label, value) \
    ifc_tcb_import(labeled, label, value, IFC_TCB_SIZE(labeled, ifc_tcb_value, value))
#define ifc_import_ref(ref, label, value) \
    ifc_tcb_import(ref, label, value, IFC_TCB_SIZE(ref, ifc_tcb_cell, value))
#define ifc_import_box(box, tag, value) \
    ifc_tcb_seal(box, tag, value, IFC_TCB_SIZE(box, ifc_tcb_content, value))
#define ifc_export(labeled, value) \
    ifc_tcb_copy(value, labeled, IFC_TCB_SIZE(labeled, ifc_tcb_value, value))
#define ifc_export_ref(ref, value) ifc_tcb_copy(value, ref, IFC_TCB_SIZE(ref, ifc_tcb_cell, value))
#define ifc_export_box(box, value) \
    ifc_tcb_copy(value, box, IFC_TCB_SIZE(box, ifc_tcb_content, value))
#endif

/* The macros above may name the trusted core; code that follows may not. */
#if defined(__GNUC__) && !defined(IFC_TCB_TRUSTED)
#pragma GCC poison ifc_tcb_value ifc_tcb_cell ifc_tcb_content ifc_tcb_tag ifc_tcb_scope
#pragma GCC poison ifc_tcb_state ifc_tcb_init ifc_tcb_enter ifc_tcb_enter_floating ifc_tcb_leave
#pragma GCC poison ifc_tcb_leave_floating ifc_tcb_seal ifc_tcb_taint ifc_tcb_unlabel ifc_tcb_label
#pragma GCC poison ifc_tcb_ref_new ifc_tcb_ref_read ifc_tcb_ref_write ifc_tcb_box ifc_tcb_unbox
#pragma GCC poison ifc_tcb_import
#endif

#endif
