/* Terms: bit vectors of 1 to 64 bits over variables. One bit is a truth value.
 *
 * Equal terms are one pointer, constants fold, and each term knows a range that holds its value,
 * so that most questions never reach the solver. Terms last until the program ends. */
#ifndef CF_VERIFY_SMT_TERM_H
#define CF_VERIFY_SMT_TERM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    OP_CONSTANT,
    OP_VARIABLE,
    OP_APPLY, /* a pure function, known by its name */
    OP_NOT,
    OP_ITE,
    OP_EXTRACT,
    OP_ZEXT,
    OP_SEXT,
    OP_CONCAT,
    OP_AND,
    OP_OR,
    OP_XOR,
    OP_ADD,
    OP_MUL,
    OP_EQ,
    OP_MIN,
    OP_SUB,
    OP_UDIV,
    OP_SDIV,
    OP_UREM,
    OP_SREM,
    OP_SHL,
    OP_LSHR,
    OP_ASHR,
    OP_ULT,
    OP_SLT,
} term_op;

/* What a term is made from. */
enum {
    FROM_STATE = 1,     /* what earlier activations may have left */
    FROM_LOOP = 2,      /* what a summarised loop may have left */
    FROM_JUNK = 4,      /* what no observer may see */
    FROM_FLOATING = 8,  /* an input whose label is not a constant */
    FROM_FLOAT = 16,    /* floating-point arithmetic */
    FROM_LIBM = 32,     /* a function of which only purity is known */
    FROM_SCENARIO = 64, /* the time or a frame's length, which a scenario may keep small */
};

typedef const struct term_node *term;

typedef struct {
    term *items;
    size_t count, capacity;
} term_list;

typedef enum { SHOW_UNSIGNED, SHOW_SIGNED, SHOW_REAL, SHOW_LABEL, SHOW_TRUTH } term_format;

typedef struct {
    const char *name; /* NULL keeps it out of explanations */
    term_format format;
    term level;         /* the label that guards it; NULL if all may see it */
    unsigned origin;    /* FROM_STATE, FROM_LOOP, FROM_JUNK or 0 */
    term shown;         /* the value that the name stands for, if not the variable itself */
    term_list causes;   /* with FROM_LOOP: the terms that determine it */
    const char *denial; /* with SHOW_TRUTH: what to say in place of the name where it is false */
} term_variable;

struct term_node {
    term_op op;
    unsigned width;
    term args[3];
    uint64_t value; /* a constant, or an extract's lowest bit */
    const char *function;
    term_variable *variable;

    uint64_t low, high, stride; /* its value is low + k * stride, and at most high */
    uint64_t secrecy;           /* the join of its inputs' constant labels */
    unsigned origins;
    unsigned choices; /* if it only chooses between a few constants, how many; else 0 */
    uint32_t id;      /* in order of creation */
};

static inline uint64_t width_mask(unsigned width)
{
    return width >= 64 ? UINT64_MAX : ((uint64_t)1 << width) - 1;
}

static inline int64_t sign_extend(uint64_t value, unsigned width)
{
    const uint64_t sign = (uint64_t)1 << (width - 1);
    return (int64_t)((value ^ sign) - sign);
}

static inline bool is_constant(term self)
{
    return self->op == OP_CONSTANT;
}

static inline bool is_value(term self, uint64_t value)
{
    return is_constant(self) && self->value == value;
}

term term_constant(unsigned width, uint64_t value);
term term_truth(bool value);
term term_fresh(unsigned width, term_variable variable);
term term_apply(const char *function, unsigned origin, unsigned width, const term args[3]);
term term_binary(term_op op, term a, term b);
term term_not(term a);
term term_ite(term condition, term then, term otherwise);
term term_extract(term a, unsigned lowest, unsigned width);
/* Cuts, or extends with zeros or the sign. */
term term_resize(term a, unsigned width);
term term_resize_signed(term a, unsigned width);
/* A binary operation on numbers. The result is not cut to its width. */
uint64_t term_fold(term_op op, uint64_t a, unsigned width, uint64_t b, unsigned b_width);
/* `self`'s operation on other arguments. */
term term_rebuild(term self, const term args[3]);

term term_and(term a, term b);
term term_or(term a, term b);
term term_implies(term a, term b);
term term_eq(term a, term b);
term term_is(term a, uint64_t value);
term term_is_least(term a); /* of the signed integers */
term term_at_most(term a, uint64_t limit);

/* Labels are terms of 64 bits. */
term term_flows(term from, term to);
bool term_plainly_flows(term from, term to);
term term_join(term a, term b);

size_t term_count(void);
void term_list_add(term_list *self, term item);

/* A map from terms to pointers. Start it as {0}; clearing takes constant time. */
typedef struct {
    struct term_entry {
        const void *value;
        uint32_t age;
    } * entries;
    size_t capacity;
    uint32_t age;
} term_map;

const void *term_map_get(const term_map *self, term key);
void term_map_put(term_map *self, term key, const void *value);
/* Whether `key` was absent. It is present afterwards. */
bool term_map_visit(term_map *self, term key);
void term_map_clear(term_map *self);
void term_map_free(term_map *self);

/* Appends the constants that nested choices end in. False if one ends in something else. */
bool term_list_choices(term self, term_list *constants);

/* For term.c: sets a new node's range from its arguments'. */
void term_set_range(struct term_node *self);

#endif
