/* A signal's width, type, scaling and first value. AUTOSAR 3 has them on the system signal and
 * its data type, and AUTOSAR 4 on the I-signal and the system signal. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bus/database/arxml/reader.h"

enum { MAX_NAMED_RANGE = 256 };

static const char *unit_name(const cf_xml *unit)
{
    const char *name = cf_xml_child_text(unit, "DISPLAY-NAME");
    name = name ? name : cf_arxml_name(unit);
    return name && strcmp(name, "NoUnit") != 0 ? name : NULL;
}

/* False unless the coefficients are those of a straight line. */
static bool read_line(const cf_xml *coefficients, double *scale, double *offset)
{
    double terms[2][2] = {{0, 0}, {1, 0}};
    for (size_t part = 0; part < 2; part++) {
        const cf_xml *list =
            cf_xml_child(coefficients, part ? "COMPU-DENOMINATOR" : "COMPU-NUMERATOR");
        size_t power = 0;
        for (const cf_xml *term = list ? list->child : NULL; term; term = term->next, power++) {
            cf_number number;
            if (!cf_number_parse(term->text, &number) || (power > 1 - part && number.real != 0))
                return false;
            if (power < 2)
                terms[part][power] = number.real;
        }
        if (!part && power < 2)
            return false;
    }
    const double divisor = terms[1][0];
    if (divisor == 0 || !isfinite(terms[0][0] / divisor) || !isfinite(terms[0][1] / divisor))
        return false;
    *offset = terms[0][0] / divisor;
    *scale = terms[0][1] / divisor;
    return true;
}

typedef struct {
    cf_value_name *items;
    size_t count, capacity;
} name_list;

static void add_value_names(cf_builder *builder, name_list *names, const char *text, cf_number low,
                            cf_number high)
{
    if (!low.is_whole || !high.is_whole || high.whole - low.whole >= MAX_NAMED_RANGE)
        return;
    text = cf_arena_copy(builder->arena, text, strlen(text));
    for (uint64_t i = 0; i <= high.whole - low.whole && cf_builder_count_item(builder); i++) {
        CF_RESERVE(names->items, names->capacity, names->count + 1);
        names->items[names->count++] = (cf_value_name){(int64_t)(low.whole + i), text};
    }
}

static void widen_range(cf_signal *signal, bool is_first, cf_number low, cf_number high)
{
    const double a = low.real * signal->scale + signal->offset;
    const double b = high.real * signal->scale + signal->offset;
    if (!isfinite(a) || !isfinite(b))
        return;
    signal->minimum = fmin(is_first ? a : signal->minimum, fmin(a, b));
    signal->maximum = fmax(is_first ? a : signal->maximum, fmax(a, b));
}

static void read_scales(cf_builder *builder, const cf_xml *method, cf_signal *signal)
{
    name_list names = {0};
    size_t lines = 0;
    bool is_straight = true;
    const cf_xml *conversion = cf_xml_child(method, "COMPU-INTERNAL-TO-PHYS");
    CF_XML_EACH (scale, conversion, "COMPU-SCALE") {
        cf_number low = {0};
        const bool has_limits = cf_arxml_parse(cf_xml_child_text(scale, "LOWER-LIMIT"), &low);
        cf_number high = low;
        cf_arxml_parse(cf_xml_child_text(scale, "UPPER-LIMIT"), &high);
        const cf_xml *constant = cf_xml_child(scale, "COMPU-CONST");
        const cf_xml *coefficients = cf_xml_child(scale, "COMPU-RATIONAL-COEFFS");
        const char *text = cf_xml_child_text(constant, "VT");
        if (text && !cf_xml_child(scale, "MASK"))
            add_value_names(builder, &names, text, low, high);
        is_straight &= !cf_xml_child(constant, "V");
        double factor = 1, offset = 0;
        if (!coefficients)
            continue;
        if (!read_line(coefficients, &factor, &offset) ||
            (lines && (factor != signal->scale || offset != signal->offset))) {
            is_straight = false;
            continue;
        }
        signal->scale = factor;
        signal->offset = offset;
        if (has_limits)
            widen_range(signal, !lines, low, high);
        lines++;
    }
    builder->line = method->line;
    if (!is_straight)
        cf_builder_warn(builder, "'%s' is not one scale and offset; its signals are read %s",
                        cf_arxml_name(method), lines ? "with its first ones" : "as raw numbers");
    signal->value_names =
        cf_arena_copy(builder->arena, names.items, names.count * sizeof *names.items);
    signal->value_name_count = names.count;
    free(names.items);
}

/* What a COMPU-METHOD says, as a signal. Many signals share one, so it is read once. */
static cf_signal read_method(cf_arxml *self, cf_xml *method)
{
    cf_signal signal = {.scale = 1};
    if (!cf_xml_is(method, "COMPU-METHOD"))
        return signal;
    if (!method->note) {
        signal.unit = unit_name(cf_arxml_follow(self, cf_xml_child(method, "UNIT-REF")));
        read_scales(self->builder, method, &signal);
        method->note = cf_arena_copy(&self->builder->scratch, &signal, sizeof signal);
    }
    return *(cf_signal *)method->note;
}

static const cf_xml *find_in(const cf_xml *const sources[3], const char *tag)
{
    const cf_xml *found = NULL;
    for (size_t i = 0; i < 3 && !found; i++)
        found = cf_xml_search(sources[i], NULL, tag);
    return found;
}

/* A wrong value is worse than none, so a reference that leads nowhere is reported. */
static cf_xml *follow_or_warn(cf_arxml *self, const cf_xml *reference)
{
    cf_xml *found = cf_arxml_follow(self, reference);
    if (reference && !found) {
        self->builder->line = reference->line;
        cf_builder_warn(self->builder,
                        "%.200s is not in this file, so the signal may lack its scale or type",
                        reference->text);
    }
    return found;
}

static void read_type(cf_arxml *self, const cf_xml *const sources[3], cf_signal *signal)
{
    const cf_xml *reference = find_in(sources, "BASE-TYPE-REF");
    const cf_xml *type = cf_arxml_follow(self, reference);
    const char *encoding = cf_xml_child_text(type, "BASE-TYPE-ENCODING");
    /* The platform's own types are often in another file, but their names tell. */
    const char *name = reference && !type ? strrchr(reference->text, '/') : NULL;
    if (name && (!strncmp(name, "/sint", 5) || !strncmp(name, "/float", 6)))
        encoding = name[1] == 's' ? "2C" : "IEEE754";
    else if (!name || (strncmp(name, "/uint", 5) != 0 && strcmp(name, "/boolean") != 0))
        follow_or_warn(self, reference);

    cf_number low = {0};
    cf_arxml_parse(cf_xml_child_text(sources[2], "LOWER-LIMIT"), &low);
    encoding = encoding ? encoding : "";
    const bool is_odd = !strcmp(encoding, "1C") || !strcmp(encoding, "SM");
    signal->is_float = !strcmp(encoding, "IEEE754") || cf_xml_is(sources[2], "REAL-TYPE");
    signal->is_signed = !signal->is_float && (is_odd || !strcmp(encoding, "2C") || low.real < 0);
    if (reference && (is_odd || !strncmp(encoding, "BCD", 3))) {
        self->builder->line = reference->line;
        cf_builder_warn(self->builder, "'%s' has the encoding %.8s, but is read as %s",
                        signal->name, encoding, is_odd ? "two's complement" : "binary");
    }
}

static cf_number read_initial(const cf_arxml *self, const cf_xml *signal, const cf_xml *system)
{
    const cf_xml *holder = cf_xml_child(signal, "INIT-VALUE");
    const cf_xml *constant = cf_arxml_follow_below(self, holder, "CONSTANT-REF");
    holder = constant ? constant : holder;
    holder = holder ? holder : cf_arxml_follow(self, cf_xml_child(system, "INIT-VALUE-REF"));
    const cf_xml *value = cf_xml_search(holder, NULL, "VALUE");
    cf_number number = {0};
    if (value && !cf_xml_search(holder, value, "VALUE"))
        cf_arxml_parse(value->text, &number);
    return number;
}

bool cf_arxml_read_signal(cf_arxml *self, const cf_xml *mapping, cf_signal_draft *draft)
{
    const cf_xml *reference = cf_xml_child(mapping, "I-SIGNAL-REF");
    const cf_xml *signal =
        cf_arxml_require(self, reference ? reference : cf_xml_child(mapping, "SIGNAL-REF"));
    const cf_xml *system = follow_or_warn(self, cf_xml_child(signal, "SYSTEM-SIGNAL-REF"));
    if (!cf_xml_is(signal, "I-SIGNAL") || cf_xml_is(system, "SYSTEM-SIGNAL-GROUP"))
        return false;
    const cf_xml *const sources[] = {system, signal,
                                     follow_or_warn(self, cf_xml_child(system, "DATA-TYPE-REF"))};
    *draft = (cf_signal_draft){
        .signal = read_method(self, follow_or_warn(self, find_in(sources, "COMPU-METHOD-REF"))),
        .initial = read_initial(self, signal, system),
        .line = mapping->line,
    };
    const char *unit = unit_name(cf_arxml_follow(self, find_in(sources, "UNIT-REF")));
    draft->signal.unit = unit ? unit : draft->signal.unit;
    draft->signal.name = cf_arxml_name(signal);
    draft->signal.big_endian =
        cf_arxml_says(mapping, "PACKING-BYTE-ORDER", "MOST-SIGNIFICANT-BYTE-FIRST");
    draft->bits = cf_arxml_required_whole(
        self, cf_xml_child(system, "LENGTH") && !cf_xml_child(signal, "LENGTH") ? system : signal,
        "LENGTH");
    /* The type on the network counts before that of the physical value. */
    read_type(self, (const cf_xml *const[]){signal, system, sources[2]}, &draft->signal);
    return true;
}
