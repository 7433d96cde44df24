/* The trusted core: all that can break the guarantee, and the one place where modes differ. */
#ifndef IFC_IFC_H
#error "this header is internal; include ifc.h"
#endif
#ifndef IFC_TCB_H
#define IFC_TCB_H

#include <stddef.h>

#ifndef IFC_MODE
#define IFC_MODE IFC_DYNAMIC
#endif
#define IFC_TCB_NEEDS_PROOF (IFC_MODE == IFC_STATIC || IFC_MODE == IFC_GHOST)
#if !IFC_TCB_NEEDS_PROOF && IFC_MODE != IFC_OFF && IFC_MODE != IFC_DYNAMIC
#error "IFC_MODE must be IFC_OFF, IFC_DYNAMIC, IFC_STATIC or IFC_GHOST"
#elif IFC_TCB_NEEDS_PROOF && !defined(IFC_TCB_PROVING) && !defined(IFC_STARTER)
#error "static and ghost code is built from its proof: use `canflow verify FILE.c -o FILE.o`"
#endif
#define IFC_TCB_CHECKS (IFC_MODE == IFC_DYNAMIC)
#define IFC_TCB_TRACKS (IFC_MODE == IFC_DYNAMIC || IFC_MODE == IFC_STATIC)

#define IFC_TCB_QUOTE(text) #text
#define IFC_TCB_LINE(line) IFC_TCB_QUOTE(line)
#if IFC_TCB_CHECKS && defined(IFC_WATCH)
#define IFC_TCB_SITE __FILE__ ":" IFC_TCB_LINE(__LINE__)
#define IFC_TCB_WATCH(call) call
#elif IFC_TCB_NEEDS_PROOF && !defined(IFC_TCB_PROVING)
#define IFC_TCB_SITE \
    (const char *)IFC_TCB_FAIL("IFC_STARTER code is not proved, so it may not use this operation")
#define IFC_TCB_WATCH(call) ((void)site)
#else
#define IFC_TCB_SITE NULL
#define IFC_TCB_WATCH(call) ((void)site)
#endif

/* An expression that does not compile. */
#define IFC_TCB_FAIL(why)       \
    sizeof(struct {             \
        _Static_assert(0, why); \
        char unused;            \
    })

/* The value comes first and its tag next, so that a pointer and a size locate both. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `member` is a name */
#define IFC_TCB_TAGGED(type, member) \
    struct {                         \
        __typeof__(type) member;     \
        ifc_label_t ifc_tcb_tag;     \
    }
#if IFC_TCB_TRACKS
#define IFC_TCB_LABELED IFC_TCB_TAGGED
#else
#define IFC_TCB_LABELED(type, member) \
    struct {                          \
        __typeof__(type) member;      \
    }
#endif
/* NOLINTEND(bugprone-macro-parentheses) */

/* The size of the member. It does not compile unless `pointer` points to the member's type. */
#define IFC_TCB_SIZE(holder, member, pointer) \
    _Generic((pointer) - &(holder)->member, default : sizeof((holder)->member))
#define IFC_TCB_RESULT(labeled, ...) \
    (__typeof__((labeled)->ifc_tcb_value)[1]){(__VA_ARGS__)}, sizeof((labeled)->ifc_tcb_value)

typedef struct {
    ifc_label_t current, clearance;
    const struct ifc_tcb_scope *outer; /* the innermost ifc_to_labeled */
} ifc_tcb_labels;

typedef struct ifc_tcb_scope {
    ifc_tcb_labels before;
    ifc_label_t result;
} ifc_tcb_scope;

/* Room for a scope, which entering fills. For zeros, gcc would call memset. */
#define IFC_TCB_NEW_SCOPE (&(ifc_tcb_scope){{IFC_TOP, IFC_TOP, NULL}, IFC_TOP})

struct ifc_context {
#if IFC_TCB_TRACKS
    ifc_tcb_labels ifc_tcb_state;
#else
    char ifc_tcb_state; /* C has no empty structs */
#endif
};

static inline size_t ifc_tcb_tag_offset(size_t size)
{
    return (size + _Alignof(ifc_label_t) - 1) / _Alignof(ifc_label_t) * _Alignof(ifc_label_t);
}

static inline ifc_label_t ifc_tcb_tag_of(const void *tagged, size_t size)
{
    return *(const ifc_label_t *)(const void *)((const char *)tagged + ifc_tcb_tag_offset(size));
}

#if IFC_TCB_TRACKS
#define ifc_tcb_label_of ifc_tcb_tag_of
#else
#define IFC_TCB_ERASED \
    IFC_TCB_FAIL("this mode has erased the label; keep it in an IFC_BOX and use ifc_tag_of")
#define ifc_tcb_current(self) IFC_TCB_ERASED
#define ifc_tcb_clearance(self) IFC_TCB_ERASED
#define ifc_tcb_label_of(labeled, size) IFC_TCB_ERASED
#endif

/* What contracts may ask. Only the prover evaluates these, so they have no bodies. */
ifc_label_t ifc_tcb_spec_current(const ifc_context *self);
ifc_label_t ifc_tcb_spec_clearance(const ifc_context *self);
ifc_label_t ifc_tcb_spec_entry_label(const ifc_context *self);
ifc_label_t ifc_tcb_spec_label_of(const void *labeled, size_t size);
bool ifc_tcb_spec_holds(const void *start, size_t size);

#if IFC_TCB_NEEDS_PROOF || defined(IFC_TCB_PROVING)
/* Lets the prover check that a client and the bodies that it is given agree. */
#define IFC_TCB_DESCRIBE_BUILD                                                     \
    __attribute__((used)) static const unsigned char ifc_tcb_build[] = {           \
        IFC_MODE, sizeof(ifc_label_t), _Alignof(ifc_label_t), sizeof(ifc_context), \
        sizeof(struct ifc_tcb_scope)}
#endif

#ifdef IFC_TCB_PROVING
#include "tcb_proving.h"
#else

#define IFC_TCB_CONTRACT(is_postcondition, ...) ((void)sizeof((__VA_ARGS__) ? 1 : 0))
#define IFC_TCB_INVARIANT(number, ...) _Static_assert(sizeof((__VA_ARGS__) ? 1 : 0), "")

#ifdef __GNUC__
#define IFC_TCB_USUALLY(condition) __builtin_expect(condition, 1)
/* Without it, clang loads IFC_REFUSED before the test, on the permitted path too. */
#define IFC_TCB_KEEP_APART() __asm__ volatile("")
#else
#define IFC_TCB_USUALLY(condition) (condition)
#define IFC_TCB_KEEP_APART() (void)0
#endif

/* Does what memmove does, and calls it only where there is a C library. */
static inline void ifc_tcb_copy(void *to, const void *from, size_t size)
{
#if defined(__GNUC__) && __STDC_HOSTED__
    __builtin_memmove(to, from, size);
#else
#ifdef __GNUC__
    if (__builtin_constant_p(size) && size <= 16 && size % 4 == 0) {
        typedef struct __attribute__((packed, may_alias)) {
            uint32_t bits;
        } word;
        uint32_t held[4];
        for (size_t i = 0; i < size / 4; i++)
            held[i] = ((const word *)from)[i].bits;
        for (size_t i = 0; i < size / 4; i++)
            ((word *)to)[i].bits = held[i];
        return;
    }
#endif
    for (size_t i = 0; i < size; i++) {
        const size_t at = (uintptr_t)to <= (uintptr_t)from ? i : size - 1 - i;
        ((unsigned char *)to)[at] = ((const unsigned char *)from)[at];
    }
#endif
}

static inline void ifc_tcb_seal(void *tagged, ifc_label_t tag, const void *value, size_t size)
{
    ifc_tcb_copy(tagged, value, size);
    *(ifc_label_t *)(void *)((char *)tagged + ifc_tcb_tag_offset(size)) = tag;
}

#if IFC_TCB_TRACKS

static inline bool ifc_tcb_denies(ifc_context *self, const char *operation, ifc_label_t from,
                                  ifc_label_t to, const char *site)
{
    (void)self, (void)operation;
    if (!IFC_TCB_CHECKS || IFC_TCB_USUALLY((from & ~to) == 0))
        return false;
    IFC_TCB_KEEP_APART();
    IFC_TCB_WATCH(ifc_on_refusal(self, operation, from, to, site));
    return true;
}

static inline bool ifc_tcb_denies_write(ifc_context *self, const char *operation, ifc_label_t label,
                                        const char *site)
{
    (void)operation;
    /* One test for both bounds: a label lies between them if cutting it to fit changes nothing. */
    const ifc_label_t current = self->ifc_tcb_state.current;
    const ifc_label_t clearance = self->ifc_tcb_state.clearance;
    (void)current, (void)clearance;
    if (!IFC_TCB_CHECKS || IFC_TCB_USUALLY(((label & clearance) | current) == label))
        return false;
    IFC_TCB_KEEP_APART();
    IFC_TCB_WATCH((void)(ifc_tcb_denies(self, operation, current, label, site) ||
                         ifc_tcb_denies(self, operation, label, clearance, site)));
    return true;
}

static inline void ifc_tcb_taint(ifc_context *self, ifc_label_t label, const char *site)
{
    const ifc_label_t raised = ifc_join(self->ifc_tcb_state.current, label);
    if (raised != self->ifc_tcb_state.current)
        IFC_TCB_WATCH(ifc_on_raise(self, raised, site));
    self->ifc_tcb_state.current = raised;
}

static inline ifc_label_t ifc_tcb_current(const ifc_context *self)
{
    return self->ifc_tcb_state.current;
}

static inline ifc_label_t ifc_tcb_clearance(const ifc_context *self)
{
    return self->ifc_tcb_state.clearance;
}

#define IFC_TCB_LABEL_OF ifc_tcb_tag_of
#define IFC_TCB_SEAL ifc_tcb_seal
#define IFC_TCB_TRACK(statement) statement

#else

#define ifc_tcb_denies(self, operation, from, to, site) ((void)(self), (void)(site), false)
#define ifc_tcb_denies_write(self, operation, label, site) \
    ((void)(self), (void)(label), (void)(site), false)
#define IFC_TCB_SEAL(labeled, label, value, size) ifc_tcb_copy(labeled, value, size)
#define IFC_TCB_LABEL_OF(labeled, size) IFC_BOTTOM
#define IFC_TCB_TRACK(statement) (void)self

#endif

static inline void ifc_tcb_import(void *labeled, ifc_label_t label, const void *value, size_t size)
{
    (void)label;
    IFC_TCB_SEAL(labeled, label, value, size);
}

static inline ifc_status ifc_tcb_init(ifc_context *self, ifc_label_t current, ifc_label_t clearance)
{
    if (IFC_TCB_CHECKS && !ifc_can_flow(current, clearance))
        return IFC_REFUSED;
    IFC_TCB_TRACK(self->ifc_tcb_state = ((ifc_tcb_labels){current, clearance, NULL}));
    return IFC_OK;
}

static inline ifc_status ifc_tcb_observe(ifc_context *self, const char *operation,
                                         ifc_label_t label, const char *site)
{
    (void)operation, (void)label;
    if (ifc_tcb_denies(self, operation, label, self->ifc_tcb_state.clearance, site))
        return IFC_REFUSED;
    IFC_TCB_TRACK(ifc_tcb_taint(self, label, site));
    return IFC_OK;
}

static inline ifc_status ifc_tcb_raise(ifc_context *self, ifc_label_t label, const char *site)
{
    return ifc_tcb_observe(self, "ifc_raise", label, site);
}

static inline ifc_status ifc_tcb_lower_clearance(ifc_context *self, ifc_label_t label,
                                                 const char *site)
{
    if (ifc_tcb_denies_write(self, "ifc_lower_clearance", label, site))
        return IFC_REFUSED;
    IFC_TCB_TRACK(self->ifc_tcb_state.clearance = label);
    return IFC_OK;
}

static inline ifc_status ifc_tcb_store(ifc_context *self, const char *operation, void *labeled,
                                       ifc_label_t label, const void *value, size_t size,
                                       const char *site)
{
    (void)operation;
    if (ifc_tcb_denies_write(self, operation, label, site))
        return IFC_REFUSED;
    IFC_TCB_SEAL(labeled, label, value, size);
    return IFC_OK;
}

static inline ifc_status ifc_tcb_load(ifc_context *self, const char *operation, const void *labeled,
                                      ifc_label_t label, void *value, size_t size, const char *site)
{
    if (ifc_tcb_observe(self, operation, label, site) != IFC_OK)
        return IFC_REFUSED;
    ifc_tcb_copy(value, labeled, size);
    return IFC_OK;
}

static inline ifc_status ifc_tcb_label(ifc_context *self, void *labeled, ifc_label_t label,
                                       const void *value, size_t size, const char *site)
{
    return ifc_tcb_store(self, "ifc_label", labeled, label, value, size, site);
}

static inline ifc_status ifc_tcb_unlabel(ifc_context *self, const void *labeled, void *value,
                                         size_t size, const char *site)
{
    return ifc_tcb_load(self, "ifc_unlabel", labeled, IFC_TCB_LABEL_OF(labeled, size), value, size,
                        site);
}

static inline ifc_status ifc_tcb_ref_new(ifc_context *self, void *ref, ifc_label_t label,
                                         const void *value, size_t size, const char *site)
{
    return ifc_tcb_store(self, "ifc_ref_new", ref, label, value, size, site);
}

static inline ifc_status ifc_tcb_ref_read(ifc_context *self, const void *ref, void *value,
                                          size_t size, const char *site)
{
    return ifc_tcb_load(self, "ifc_ref_read", ref, IFC_TCB_LABEL_OF(ref, size), value, size, site);
}

static inline ifc_status ifc_tcb_ref_write(ifc_context *self, void *ref, const void *value,
                                           size_t size, const char *site)
{
    return ifc_tcb_store(self, "ifc_ref_write", ref, IFC_TCB_LABEL_OF(ref, size), value, size,
                         site);
}

static inline ifc_status ifc_tcb_box(ifc_context *self, void *box, ifc_label_t tag,
                                     const void *labeled, size_t size, const char *site)
{
    if (ifc_tcb_denies(self, "ifc_box", ifc_tcb_tag_of(labeled, size), tag, site))
        return IFC_REFUSED;
    ifc_tcb_seal(box, tag, labeled, size);
    return IFC_OK;
}

static inline ifc_status ifc_tcb_unbox(ifc_context *self, const void *box, void *value, size_t size,
                                       const char *site)
{
    return ifc_tcb_load(self, "ifc_unbox", box, ifc_tcb_tag_of(box, size), value, size, site);
}

static inline void ifc_tcb_enter_floating(ifc_context *self, ifc_tcb_scope *saved)
{
    (void)saved;
    IFC_TCB_TRACK(saved->before = self->ifc_tcb_state);
    IFC_TCB_TRACK(self->ifc_tcb_state.outer = saved);
}

static inline ifc_status ifc_tcb_enter(ifc_context *self, ifc_tcb_scope *saved, ifc_label_t label,
                                       const char *site)
{
    if (ifc_tcb_denies_write(self, "ifc_to_labeled", label, site))
        return IFC_REFUSED;
    ifc_tcb_enter_floating(self, saved);
    IFC_TCB_TRACK(saved->result = label);
    IFC_TCB_TRACK(self->ifc_tcb_state.clearance = label);
    return IFC_OK;
}

/* The result's label is the one given on entry, as the block may have lowered its clearance. */
static inline ifc_status ifc_tcb_leave(ifc_context *self, void *labeled, const void *value,
                                       size_t size)
{
    IFC_TCB_SEAL(labeled, self->ifc_tcb_state.outer->result, value, size);
    IFC_TCB_TRACK(self->ifc_tcb_state = self->ifc_tcb_state.outer->before);
    return IFC_OK;
}

static inline void ifc_tcb_leave_floating(ifc_context *self, void *labeled, const void *value,
                                          size_t size)
{
    IFC_TCB_SEAL(labeled, self->ifc_tcb_state.current, value, size);
    IFC_TCB_TRACK(self->ifc_tcb_state = self->ifc_tcb_state.outer->before);
}

#endif
#endif
