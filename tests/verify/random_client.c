#include "tests/verify/random_client.h"

#include <inttypes.h>
#include <stdbool.h>

#include "base/random.h"

enum { PUBLIC = 0, SECRET = 1, OTHER = 2, BOTH = 3 };
enum { SLIP_ONE_IN = 14, MAX_DEPTH = 3 };

typedef struct {
    cf_text *out;
    uint64_t random, seed;
    unsigned current, clearance; /* as high as they may be here */
    unsigned depth;
    bool is_aside;
} writer;

#define SAY(...) cf_text_printf(self->out, __VA_ARGS__)

static unsigned below(writer *self, unsigned limit)
{
    return (unsigned)(cf_random_next(&self->random) % limit);
}

static bool allows(writer *self, bool is_sound)
{
    return is_sound || below(self, SLIP_ONE_IN) == 0;
}

static bool flows(unsigned from, unsigned to)
{
    return (from | to) == to;
}

static void write_operand(writer *self)
{
    const unsigned kind = below(self, 8), which = below(self, 4);
    if (kind < 4)
        SAY("v%u", which);
    else if (kind == 4)
        SAY("kept_%" PRIu64 ".%s", self->seed, which % 2 ? "count" : "flags[1]");
    else if (kind == 5)
        SAY("a[v%u & 3]", which);
    else
        SAY("%uU", which ? below(self, 8) : below(self, UINT32_MAX));
}

static void write_expression(writer *self, unsigned depth)
{
    static const char *const forms[][3] = {{"(", " + ", ")"},
                                           {"(", " - ", ")"},
                                           {"(", " ^ ", ")"},
                                           {"(", " & ", ")"},
                                           {"(", " | ", ")"},
                                           {"(", " < ", ")"},
                                           {"(", " == ", ")"},
                                           {"(", " && ", ")"},
                                           {"(", " || ", ")"},
                                           {"(", " * 3 + ", ")"},
                                           {"(", " % 5 + ", ")"},
                                           {"(", " >> (", " & 31))"},
                                           {"(", " << (", " & 7))"},
                                           {"(", " ? ", " : v0)"},
                                           {"((int8_t)", " < (int32_t)", ")"},
                                           {"((int16_t)", " / 4 + ", ")"},
                                           {"(", " * 0.5 > ", ")"},
                                           {"pick(", ", ", ")"}};
    if (depth == 0 || below(self, 3) == 0) {
        write_operand(self);
        return;
    }
    const char *const *form = forms[below(self, sizeof forms / sizeof *forms)];
    SAY("(uint32_t)%s", form[0]);
    write_expression(self, depth - 1);
    SAY("%s", form[1]);
    write_expression(self, depth - 1);
    SAY("%s", form[2]);
}

static void end_with_expression(writer *self, const char *after)
{
    write_expression(self, 2);
    SAY("%s\n", after);
}

static void write_block(writer *self, unsigned length);

static bool write_assignment(writer *self)
{
    const unsigned kind = below(self, 6), a = below(self, 4), b = below(self, 4);
    if (kind == 0)
        SAY("a[v%u %% %u] = ", a, allows(self, false) ? 5 : 4);
    else if (kind == 1)
        SAY("*(v%u & 1 ? &v%u : a + 2) = ", a, b);
    else if (kind == 2)
        SAY("memcpy((char *)a + %u, &v%u, v%u %% 5); v0 ^= ", a, b, below(self, 4));
    else
        SAY("v%u = ", a);
    end_with_expression(self, ";");
    return true;
}

static bool write_state(writer *self)
{
    if (!allows(self, self->current == PUBLIC))
        return false;
    SAY("kept_%" PRIu64 ".%s ", self->seed, below(self, 2) ? "count +=" : "flags[v1 & 1] =");
    end_with_expression(self, ";");
    return true;
}

static bool write_read(writer *self)
{
    static const char *const messages[] = {"Input", "Secret", "Other"};
    const unsigned label = below(self, 3);
    if (!allows(self, flows(label, self->clearance)))
        return false;
    if (label != PUBLIC && below(self, 2))
        SAY("ifc_ref_read(cf_ecu_context(self), &refs_%" PRIu64 "[%u], &v%u);\n", self->seed,
            label - 1, below(self, 4));
    else
        SAY("v%u = read_%s(self).value;\n", below(self, 4), messages[label]);
    self->current |= label;
    return true;
}

static bool write_reference(writer *self)
{
    const unsigned label = 1 + below(self, 2);
    if (!allows(self, flows(self->current, label) && flows(label, self->clearance)))
        return false;
    SAY("ifc_ref_write(cf_ecu_context(self), &refs_%" PRIu64 "[%u], &(uint32_t){", self->seed,
        label - 1);
    end_with_expression(self, "});");
    return true;
}

static bool write_output(writer *self)
{
    static const struct {
        const char *name;
        unsigned label;
    } messages[] = {{"Public", PUBLIC},  {"Public", PUBLIC}, {"SecretOut", SECRET},
                    {"OtherOut", OTHER}, {"Carried", BOTH},  {"Coarse", SECRET},
                    {"Setup", SECRET}};
    const unsigned which = below(self, sizeof messages / sizeof *messages);
    const char *name = messages[which].name;
    if (!allows(self, flows(self->current, messages[which].label)))
        return false;
    if (name[2] == 't' && !allows(self, false))
        SAY("if (cf_ecu_phase(self) == PHASE_startup) ");
    SAY("write_%s(self, &(%s){.value = ", name, name);
    end_with_expression(self, "});");
    return true;
}

static bool write_choice(writer *self)
{
    const unsigned before = self->current;
    const bool switches = below(self, 4) == 0;
    SAY("%s (", switches ? "switch" : "if");
    end_with_expression(self, switches ? " % 4) { case 0:" : ")");
    write_block(self, 2);
    const unsigned first = self->current;
    const bool falls = switches && below(self, 2);
    self->current = falls ? first : before;
    SAY("%s", !switches ? "else " : falls ? "case 2: " : "break; default: ");
    write_block(self, 1);
    SAY("%s", switches ? "}\n" : "");
    self->current |= first;
    return true;
}

static bool write_loop(writer *self)
{
    const unsigned kind = below(self, 40), which = below(self, 4);
    if (kind == 0)
        SAY("for (uint32_t i = 0, n = v%u & 0x3FF; i < n; i++) {\n", which);
    else if (kind < 20)
        SAY("for (uint32_t i = 0, n = v%u & 3; i < n; i++) {\n", which);
    else
        SAY("for (uint32_t i = 0; i < 3; i++) {\nif (v%u == i) %s;\n", which,
            kind % 2 ? "break" : "continue");
    write_block(self, 2);
    SAY("}\n");
    return true;
}

/* Outer variables are saved and put back, unless this is a slip. */
static bool write_aside(writer *self)
{
    const writer before = *self;
    const unsigned label = 1 + below(self, 3), which = below(self, 4);
    static const char *const labels[] = {"", "secret", "other", "both"};
    if (!allows(self, flows(self->current, label) && flows(label, self->clearance)))
        return false;
    SAY("ifc_to_labeled(cf_ecu_context(self), &aside, LABEL_%s, ({\n", labels[label]);
    if (below(self, 3))
        SAY("uint32_t v0 = 1, v1 = 2, v2 = 3, v3 = 4, a[4] = {0};\n");
    self->clearance = label;
    self->is_aside = true;
    while (!write_read(self))
        continue;
    write_block(self, 2);
    SAY("v%u; }));\n", which);
    self->current = before.current;
    self->clearance = before.clearance;
    self->is_aside = before.is_aside;
    if (below(self, 3) == 0) {
        SAY("ifc_unlabel(cf_ecu_context(self), &aside, &v%u);\n", below(self, 4));
        self->current |= label;
    }
    return true;
}

static bool write_return(writer *self)
{
    if (self->is_aside)
        return false;
    SAY("if (");
    end_with_expression(self, ") return;");
    return true;
}

static void write_block(writer *self, unsigned length)
{
    static bool (*const statements[])(writer *) = {
        write_assignment, write_assignment, write_assignment, write_state,
        write_state,      write_read,       write_reference,  write_output,
        write_output,     write_output,     write_return,     write_choice,
        write_choice,     write_loop,       write_aside,      write_aside};
    enum { NESTING_KINDS = 5 };
    const unsigned kinds = sizeof statements / sizeof *statements;
    self->depth++;
    SAY("{\n");
    for (unsigned left = 1 + below(self, length); left > 0;)
        left -=
            statements[below(self, self->depth < MAX_DEPTH ? kinds : kinds - NESTING_KINDS)](self);
    SAY("}\n");
    self->depth--;
}

static void write_handler(writer *self, const char *message, unsigned label)
{
    if (message)
        SAY("void on_%s(cf_ecu *self, const %s *in)\n{\n", message, message);
    else
        SAY("void on_tick(cf_ecu *self)\n{\n");
    SAY("uint32_t v0 = %s, v1 = 1, v2 = read_Input(self).value, v3 = 0, a[4] = {0};\n"
        "labeled_word aside = {0};\n",
        message ? "in->value" : "2");
    self->current = label;
    write_block(self, 5);
    SAY("}\n");
}

void random_client_write(cf_text *out, uint64_t seed)
{
    writer *self =
        &(writer){.out = out, .random = cf_random_stream(seed, 0), .seed = seed, .clearance = BOTH};
    SAY("#include \"random.h\"\nstatic struct { uint32_t count; uint8_t flags[2]; } kept_%" PRIu64
        ";\n"
        "static word_ref refs_%" PRIu64 "[2];\nvoid on_start(cf_ecu *self)\n{\n",
        seed, seed);
    for (int i = 0; i < 2; i++)
        SAY("ifc_ref_new(cf_ecu_context(self), &refs_%" PRIu64 "[%d], LABEL_%s, &(uint32_t){0});\n",
            seed, i, i ? "other" : "secret");
    SAY("}\n");
    write_handler(self, NULL, PUBLIC);
    write_handler(self, "Input", PUBLIC);
    write_handler(self, "Secret", SECRET);
    write_handler(self, "Other", OTHER);
}
