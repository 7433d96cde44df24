#include "verify/smt/solver.h"

#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <z3.h>

#include "base/memory.h"
#include "verify/smt/guess.h"

/* The plain solver starts fastest, and gets this effort before bit-blasting takes over. */
enum { QUICK_EFFORT = 150 };
/* Z3 counts few steps in some work, such as floating point, so processor time is a backstop. */
enum { STEPS_PER_EFFORT = 2000, MAX_MS_PER_EFFORT = 3, WATCH_EVERY_NS = 50000000 };

/* How much of floating point a translation keeps. Each is harder to solve than the last. */
typedef enum { NO_REALS, REAL_ORDER, REAL_ARITHMETIC, REALISM_COUNT } realism;

struct solver {
    Z3_context z3;
    Z3_model model;
    Z3_solver quick;
    realism realism; /* of the translation in use */
    term_map translated[REALISM_COUNT];
    guess guess;
    bool guessed; /* the latest example is the guess, not the model */

    uint64_t steps;
    uint64_t deadline_ms;
    pthread_t watcher;
    pthread_mutex_t lock; /* for those below */
    pthread_cond_t ending;
    Z3_solver busy;
    uint64_t busy_until_ms;
    bool has_ended;
};

static Z3_ast translate(solver *self, term node);

static void stop_on_error(Z3_context z3, Z3_error_code code)
{
    fprintf(stderr, "canflow-prove: error: Z3 failed: %s\n", Z3_get_error_msg(z3, code));
    _Exit(CF_ENVIRONMENT);
}

static uint64_t processor_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

solver *solver_new(unsigned limit_s)
{
    solver *self = cf_alloc(1, sizeof *self);
    self->deadline_ms = processor_ms() + (uint64_t)limit_s * 1000;
    return self;
}

bool solver_is_out_of_time(const solver *self)
{
    return processor_ms() >= self->deadline_ms;
}

uint64_t solver_effort_spent(const solver *self)
{
    return self->steps / STEPS_PER_EFFORT;
}

/* Z3's own time-out goes by the wall clock, which a busy machine would run down. */
static void *watch(void *context)
{
    solver *self = context;
    pthread_mutex_lock(&self->lock);
    while (!self->has_ended) {
        if (self->busy && (processor_ms() >= self->busy_until_ms || solver_is_out_of_time(self)))
            Z3_solver_interrupt(self->z3, self->busy);
        struct timespec next;
        clock_gettime(CLOCK_REALTIME, &next);
        next.tv_sec += (next.tv_nsec + WATCH_EVERY_NS) / 1000000000;
        next.tv_nsec = (next.tv_nsec + WATCH_EVERY_NS) % 1000000000;
        pthread_cond_timedwait(&self->ending, &self->lock, &next);
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

static void set_busy(solver *self, Z3_solver with, unsigned effort)
{
    pthread_mutex_lock(&self->lock);
    self->busy = with;
    self->busy_until_ms = processor_ms() + (uint64_t)effort * MAX_MS_PER_EFFORT;
    pthread_mutex_unlock(&self->lock);
}

static void stop_watching(solver *self)
{
    pthread_mutex_lock(&self->lock);
    self->has_ended = true;
    pthread_cond_signal(&self->ending);
    pthread_mutex_unlock(&self->lock);
    pthread_join(self->watcher, NULL);
}

/* Many proofs need no solver at all. */
static void start(solver *self)
{
    if (self->z3)
        return;
    Z3_config config = Z3_mk_config();
    self->z3 = Z3_mk_context(config);
    Z3_del_config(config);
    Z3_set_error_handler(self->z3, stop_on_error);
    self->quick = Z3_mk_simple_solver(self->z3);
    Z3_solver_inc_ref(self->z3, self->quick);
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->ending, NULL);
    if (pthread_create(&self->watcher, NULL, watch, self) != 0) {
        fputs("canflow-prove: error: cannot start a thread; raise the limit on them\n", stderr);
        _Exit(CF_ENVIRONMENT);
    }
}

void solver_free(solver *self)
{
    if (self->model)
        Z3_model_dec_ref(self->z3, self->model);
    if (self->z3) {
        stop_watching(self);
        Z3_solver_dec_ref(self->z3, self->quick);
        Z3_del_context(self->z3);
    }
    for (int i = 0; i < REALISM_COUNT; i++)
        term_map_free(&self->translated[i]);
    guess_free(&self->guess);
    free(self);
}

static Z3_ast number(solver *self, unsigned width, uint64_t value)
{
    return Z3_mk_unsigned_int64(self->z3, value, Z3_mk_bv_sort(self->z3, width));
}

/* Terms of one bit are Z3's Booleans. These two convert. */
static Z3_ast bits(solver *self, term node)
{
    Z3_ast ast = translate(self, node);
    return node->width > 1 ? ast : Z3_mk_ite(self->z3, ast, number(self, 1, 1), number(self, 1, 0));
}

static Z3_ast from_bits(solver *self, term node, Z3_ast ast)
{
    return node->width > 1 ? ast : Z3_mk_eq(self->z3, ast, number(self, 1, 1));
}

static Z3_ast uninterpreted(solver *self, term node)
{
    Z3_sort sorts[3];
    Z3_ast args[3];
    unsigned count = 0;
    for (; count < 3 && node->args[count]; count++) {
        args[count] = bits(self, node->args[count]);
        sorts[count] = Z3_mk_bv_sort(self->z3, node->args[count]->width);
    }
    Z3_func_decl function = Z3_mk_func_decl(self->z3, Z3_mk_string_symbol(self->z3, node->function),
                                            count, sorts, Z3_mk_bv_sort(self->z3, node->width));
    return from_bits(self, node, Z3_mk_app(self->z3, function, count, args));
}

static Z3_sort real_sort(solver *self, unsigned width)
{
    return width == 32 ? Z3_mk_fpa_sort_32(self->z3) : Z3_mk_fpa_sort_64(self->z3);
}

static Z3_ast real(solver *self, term node)
{
    return Z3_mk_fpa_to_fp_bv(self->z3, bits(self, node), real_sort(self, node->width));
}

/* Which NaN comes out is the processor's choice. */
static Z3_ast from_real(solver *self, term node, Z3_ast value)
{
    const uint64_t quiet_nan = node->width == 32 ? 0x7FC00000 : 0x7FF8000000000000;
    Z3_ast nan =
        Z3_mk_bvor(self->z3, uninterpreted(self, node), number(self, node->width, quiet_nan));
    return Z3_mk_ite(self->z3, Z3_mk_fpa_is_nan(self->z3, value), nan,
                     Z3_mk_fpa_to_ieee_bv(self->z3, value));
}

/* So is the integer for a value that does not fit. */
static Z3_ast truncated(solver *self, term node, bool is_signed)
{
    Z3_context z3 = self->z3;
    Z3_ast value = real(self, node->args[0]), to_zero = Z3_mk_fpa_rtz(z3);
    Z3_sort sort = real_sort(self, node->args[0]->width);
    const double limit = (double)((uint64_t)1 << (node->width - 1)) * (is_signed ? 1 : 2);
    Z3_ast fits[] = {
        Z3_mk_fpa_gt(z3, value, Z3_mk_fpa_numeral_double(z3, is_signed ? -limit : -1, sort)),
        Z3_mk_fpa_lt(z3, value, Z3_mk_fpa_numeral_double(z3, limit, sort))};
    Z3_ast whole =
        (is_signed ? Z3_mk_fpa_to_sbv : Z3_mk_fpa_to_ubv)(z3, to_zero, value, node->width);
    return Z3_mk_ite(z3, Z3_mk_and(z3, 2, fits), from_bits(self, node, whole),
                     uninterpreted(self, node));
}

/* fmax and fmin give either argument where the two are equal, and anything for a NaN. */
static Z3_ast extreme(solver *self, term node, bool greatest)
{
    Z3_context z3 = self->z3;
    const term a = node->args[0], b = node->args[1];
    Z3_ast rough = uninterpreted(self, node);
    Z3_ast any = Z3_mk_eq(z3, rough, bits(self, a));
    Z3_ast tie = Z3_mk_ite(z3, any, bits(self, a), bits(self, b));
    return Z3_mk_ite(
        z3, Z3_mk_fpa_lt(z3, real(self, a), real(self, b)), bits(self, greatest ? b : a),
        Z3_mk_ite(z3, Z3_mk_fpa_gt(z3, real(self, a), real(self, b)), bits(self, greatest ? a : b),
                  Z3_mk_ite(z3, Z3_mk_fpa_eq(z3, real(self, a), real(self, b)), tie, rough)));
}

static Z3_ast ieee(solver *self, term node)
{
    static const struct {
        const char *name;
        Z3_ast (*make)(Z3_context, Z3_ast, Z3_ast, Z3_ast);
    } arithmetic[] = {
        {"+", Z3_mk_fpa_add}, {"-", Z3_mk_fpa_sub}, {"*", Z3_mk_fpa_mul}, {"/", Z3_mk_fpa_div}};
    Z3_context z3 = self->z3;
    const char *name = node->function;
    const term a = node->args[0], b = node->args[1];
    for (size_t i = 0; i < CF_COUNT(arithmetic); i++)
        if (self->realism == REAL_ARITHMETIC && !strcmp(name, arithmetic[i].name))
            return from_real(
                self, node,
                arithmetic[i].make(z3, Z3_mk_fpa_rne(z3), real(self, a), real(self, b)));
    if (!strcmp(name, "<"))
        return Z3_mk_fpa_lt(z3, real(self, a), real(self, b));
    if (!strcmp(name, "=="))
        return Z3_mk_fpa_eq(z3, real(self, a), real(self, b));
    if (!strcmp(name, "to signed") || !strcmp(name, "to unsigned"))
        return truncated(self, node, !strcmp(name, "to signed"));
    if (!strcmp(name, "maxnum") || !strcmp(name, "minnum"))
        return extreme(self, node, !strcmp(name, "maxnum"));
    Z3_sort sort = real_sort(self, node->width);
    if (!strcmp(name, "to real"))
        return from_real(self, node,
                         Z3_mk_fpa_to_fp_float(z3, Z3_mk_fpa_rne(z3), real(self, a), sort));
    if (!strcmp(name, "from signed"))
        return from_real(self, node,
                         Z3_mk_fpa_to_fp_signed(z3, Z3_mk_fpa_rne(z3), bits(self, a), sort));
    if (!strcmp(name, "from unsigned"))
        return from_real(self, node,
                         Z3_mk_fpa_to_fp_unsigned(z3, Z3_mk_fpa_rne(z3), bits(self, a), sort));
    return uninterpreted(self, node);
}

static Z3_ast binary(solver *self, term node)
{
    static Z3_ast (*const makers[])(Z3_context, Z3_ast, Z3_ast) = {
        [OP_CONCAT] = Z3_mk_concat, [OP_AND] = Z3_mk_bvand,   [OP_OR] = Z3_mk_bvor,
        [OP_XOR] = Z3_mk_bvxor,     [OP_ADD] = Z3_mk_bvadd,   [OP_MUL] = Z3_mk_bvmul,
        [OP_SUB] = Z3_mk_bvsub,     [OP_UDIV] = Z3_mk_bvudiv, [OP_SDIV] = Z3_mk_bvsdiv,
        [OP_UREM] = Z3_mk_bvurem,   [OP_SREM] = Z3_mk_bvsrem, [OP_SHL] = Z3_mk_bvshl,
        [OP_LSHR] = Z3_mk_bvlshr,   [OP_ASHR] = Z3_mk_bvashr, [OP_ULT] = Z3_mk_bvult,
        [OP_SLT] = Z3_mk_bvslt,     [OP_EQ] = Z3_mk_eq};
    if (node->width == 1 && (node->op == OP_AND || node->op == OP_OR)) {
        Z3_ast both[] = {translate(self, node->args[0]), translate(self, node->args[1])};
        return (node->op == OP_AND ? Z3_mk_and : Z3_mk_or)(self->z3, 2, both);
    }
    Z3_ast a = bits(self, node->args[0]), b = bits(self, node->args[1]);
    if (node->op == OP_MIN)
        return from_bits(self, node, Z3_mk_ite(self->z3, Z3_mk_bvult(self->z3, a, b), a, b));
    Z3_ast result = makers[node->op](self->z3, a, b);
    const bool compares = node->op == OP_EQ || node->op == OP_ULT || node->op == OP_SLT;
    return compares ? result : from_bits(self, node, result);
}

static Z3_ast translate_anew(solver *self, term node)
{
    Z3_context z3 = self->z3;
    const term a = node->args[0];
    const unsigned width = node->width, lowest = (unsigned)node->value;
    switch (node->op) {
    case OP_CONSTANT:
        if (width == 1)
            return node->value ? Z3_mk_true(z3) : Z3_mk_false(z3);
        return number(self, width, node->value);
    case OP_VARIABLE:
        return Z3_mk_const(z3, Z3_mk_int_symbol(z3, (int)node->id),
                           width == 1 ? Z3_mk_bool_sort(z3) : Z3_mk_bv_sort(z3, width));
    case OP_APPLY:
        return self->realism != NO_REALS ? ieee(self, node) : uninterpreted(self, node);
    case OP_NOT:
        return (width == 1 ? Z3_mk_not : Z3_mk_bvnot)(z3, translate(self, a));
    case OP_ITE:
        return Z3_mk_ite(z3, translate(self, a), translate(self, node->args[1]),
                         translate(self, node->args[2]));
    case OP_EXTRACT:
        return from_bits(self, node, Z3_mk_extract(z3, lowest + width - 1, lowest, bits(self, a)));
    case OP_ZEXT:
        return Z3_mk_zero_ext(z3, width - a->width, bits(self, a));
    case OP_SEXT:
        return Z3_mk_sign_ext(z3, width - a->width, bits(self, a));
    default:
        return binary(self, node);
    }
}

static Z3_ast translate(solver *self, term node)
{
    term_map *known = &self->translated[self->realism];
    Z3_ast ast = (Z3_ast)term_map_get(known, node);
    if (!ast) {
        ast = translate_anew(self, node);
        term_map_put(known, node, ast);
    }
    return ast;
}

/* Z3 counts them for the whole context, and may give only the low bits. */
static void count_steps(solver *self, Z3_solver with)
{
    Z3_context z3 = self->z3;
    Z3_stats counts = Z3_solver_get_statistics(z3, with);
    Z3_stats_inc_ref(z3, counts);
    for (unsigned i = 0; i < Z3_stats_size(z3, counts); i++)
        if (!strcmp(Z3_stats_get_key(z3, counts, i), "rlimit count") &&
            Z3_stats_is_uint(z3, counts, i))
            self->steps += Z3_stats_get_uint_value(z3, counts, i) - (unsigned)self->steps;
    Z3_stats_dec_ref(z3, counts);
}

static answer check(solver *self, Z3_solver with, Z3_ast question, unsigned effort)
{
    if (effort == 0 || solver_is_out_of_time(self))
        return UNDECIDED;
    const unsigned steps =
        effort < UINT_MAX / STEPS_PER_EFFORT ? effort * STEPS_PER_EFFORT : UINT_MAX;
    Z3_context z3 = self->z3;
    Z3_params params = Z3_mk_params(z3);
    Z3_params_inc_ref(z3, params);
    Z3_params_set_uint(z3, params, Z3_mk_string_symbol(z3, "rlimit"), steps);
    Z3_solver_set_params(z3, with, params);
    Z3_params_dec_ref(z3, params);
    Z3_solver_assert(z3, with, question);
    set_busy(self, with, effort);
    const Z3_lbool result = Z3_solver_check(z3, with);
    set_busy(self, NULL, 0);
    count_steps(self, with);
    if (result != Z3_L_TRUE)
        return result == Z3_L_FALSE ? NEVER : UNDECIDED;
    if (self->model)
        Z3_model_dec_ref(z3, self->model);
    self->model = Z3_solver_get_model(z3, with);
    Z3_model_inc_ref(z3, self->model);
    return POSSIBLE;
}

static answer check_thoroughly(solver *self, Z3_ast question, unsigned effort)
{
    Z3_solver thorough = Z3_mk_solver(self->z3);
    Z3_solver_inc_ref(self->z3, thorough);
    const answer result = check(self, thorough, question, effort);
    Z3_solver_dec_ref(self->z3, thorough);
    return result;
}

answer solver_ask(solver *self, term question, unsigned effort)
{
    if (is_value(question, 0))
        return NEVER;
    self->guessed = guess_find(&self->guess, question);
    if (self->guessed)
        return POSSIBLE;
    start(self);
    self->realism = NO_REALS;
    Z3_ast ast = translate(self, question);
    Z3_solver_reset(self->z3, self->quick);
    const answer result = check(self, self->quick, ast, QUICK_EFFORT);
    return result == UNDECIDED ? check_thoroughly(self, ast, effort) : result;
}

answer solver_ask_exactly(solver *self, term question, unsigned effort)
{
    answer found = solver_ask(self, question, effort);
    while (found == POSSIBLE && !self->guessed && question->origins & FROM_FLOAT &&
           self->realism != REAL_ARITHMETIC) {
        self->realism++;
        found = check_thoroughly(self, translate(self, question), effort);
    }
    return found;
}

uint64_t solver_value(solver *self, term of)
{
    if (self->guessed)
        return guess_value(&self->guess, of);
    Z3_ast value = NULL;
    uint64_t result = 0;
    if (Z3_model_eval(self->z3, self->model, bits(self, of), true, &value) &&
        Z3_is_numeral_ast(self->z3, value))
        Z3_get_numeral_uint64(self->z3, value, &result);
    return result;
}
