#include "ecus/header.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <math.h>

#include "ecus/fields.h"

static void add_comment(cf_text *out, const char *before, const char *users_text)
{
    cf_text_printf(out, "/* %s", before);
    cf_text_add_c_string(out, users_text);
    cf_text_printf(out, " */");
}

static void add_constants(cf_text *out, const cf_network *network, const cf_code_spec *code,
                          const cf_c_names *names)
{
    for (size_t i = 0; i < network->lattice.count; i++)
        cf_text_printf(out, "#define %s ((ifc_label_t)0x%" PRIX64 "U)\n", names->labels[i],
                       network->lattice.labels[i]);
    for (size_t i = 0; i < network->phase_count; i++)
        if (names->phases[i])
            cf_text_printf(out, "#define %s %zuU\n", names->phases[i], i);
    for (size_t i = 0; i < code->param_count; i++) {
        const double value = code->params[i].value;
        const bool is_whole = value == trunc(value) && fabs(value) <= 0x1p53;
        cf_text_printf(out, is_whole ? "#define %s (%.0f)\n" : "#define %s (%#.17g)\n",
                       names->params[i], value);
    }
}

/* C has had these names from the start, so only C++ gets others. */
static bool is_cxx_keyword(const char *name)
{
    return !fnmatch(
        "@(and?(_eq)|bit@(and|or)|catch|char@(8|16|32)_t|class|co_@(await|return|yield)|compl|"
        "concept|const@(eval|init)|@(const|dynamic|reinterpret|static)_cast|decltype|delete|"
        "explicit|export|friend|mutable|namespace|new|noexcept|not?(_eq)|operator|"
        "?(x)or?(_eq)|private|protected|public|requires|template|this|throw|try|typeid|"
        "typename|using|virtual|wchar_t)",
        name, FNM_EXTMATCH);
}

static void add_struct(cf_text *out, const cf_message *message, cf_topic_names topic,
                       const char **fields)
{
    cf_text_printf(out, "typedef struct {\n");
    if (cf_fields_have_length(message))
        cf_text_printf(out, "    uint16_t length;\n");
    if (!message->signal_count && message->length)
        cf_text_printf(out, "    uint8_t data[%u];\n", message->length);
    else if (!message->signal_count)
        cf_text_printf(out, "    uint8_t unused;\n");
    for (size_t i = 0, end = 0; i < message->signal_count; i++) {
        const cf_signal *signal = &message->signals[i];
        const cf_field field = cf_field_next(signal, &end);
        if (signal->is_opaque) /* it keeps its place, but using it draws a warning */
            cf_text_printf(out, "    CF_ECU_NO_NUMBER\n");
        if (field.is_double)
            cf_text_printf(out, "    double ");
        else
            cf_text_printf(out, "    %sint%zu_t ", signal->is_signed ? "" : "u", 8 * field.size);
        cf_text_printf(out, is_cxx_keyword(fields[i]) ? "CF_ECU_FIELD(%s);" : "%s;", fields[i]);
        if (*signal->unit) {
            cf_text_printf(out, " ");
            add_comment(out, "in ", signal->unit);
        }
        cf_text_printf(out, "\n");
    }
    cf_text_printf(out, "} %s;\nCF_ECU_CHECK_SIZE(%s, %zu);\n", topic.type, topic.type,
                   cf_fields_size(message));
}

static void add_functions(cf_text *out, cf_topic_names topic, bool is_received)
{
    const char *stem = topic.stem, *type = topic.type;
    cf_text_printf(out,
                   "static inline ifc_status cf_write_%s(cf_ecu *self, const char *cf_site, "
                   "const %s *cf_fields)\n"
                   "{\n    return cf_ecu_write_fields(self, MESSAGE_%s, cf_fields, cf_site);\n}\n"
                   "#define write_%s(self, ...) cf_write_%s(self, CF_ECU_SITE, __VA_ARGS__)\n",
                   stem, type, stem, stem, stem);
    if (!is_received) {
        cf_text_printf(out, "#define read_%s(self) CF_ECU_NOT_RECEIVED(%s)\n", stem, type);
        return;
    }
    cf_text_printf(out,
                   "static inline %s cf_read_%s(cf_ecu *self, const char *cf_site)\n"
                   "{\n    %s cf_fields;\n"
                   "    cf_ecu_read_fields(self, MESSAGE_%s, &cf_fields, cf_site);\n"
                   "    return cf_fields;\n}\n"
                   "#define read_%s(self) cf_read_%s(self, CF_ECU_SITE)\n"
                   "void on_%s(cf_ecu *self, const %s *);\n"
                   "#define CF_RECEIVES_%s 1\n",
                   type, stem, type, stem, stem, stem, stem, type, stem);
}

static void add_topic(cf_text *out, const cf_network *network, const cf_ecu_spec *ecu,
                      const cf_topic *topic, cf_c_names *names)
{
    const cf_topic_names own = names->topics[topic->index];
    const char **fields = cf_c_names_fields(names, &topic->message);

    cf_text_printf(out, "\n");
    add_comment(out, cf_arena_printf(&names->arena, "0x%X, labeled ", topic->message.id),
                cf_lattice_name(&network->lattice, topic->label, &names->arena));
    cf_text_printf(out, "\nenum { MESSAGE_%s = %zu };\n", own.stem, topic->index);
    add_struct(out, &topic->message, own, fields);
    add_functions(out, own, cf_ecu_subscribes(ecu, topic));
    cf_text_printf(out, "#define CF_HAS_%s 1\n", own.stem);
    for (size_t i = 0; i < topic->message.signal_count; i++)
        cf_text_printf(out, "#define CF_HAS_%s__%s 1\n", own.stem, fields[i]);
}

void cf_header_generate(cf_text *out, const cf_network *network, const cf_ecu_spec *ecu,
                        cf_c_names *names)
{
    add_comment(out, "Generated from the scenario, for the ECU ", ecu->name);
    cf_text_printf(out, "\n#ifndef CF_ECU_GEN_H\n#define CF_ECU_GEN_H\n\n"
                        "#include \"ecus/ecu.h\"\n\n"
                        "#ifdef __cplusplus\nextern \"C\" {\n#endif\n\n");
    cf_text_printf(out, "#define CF_TICK_NS UINT64_C(%" PRIu64 ")\n", ecu->code.tick_ns);
    add_constants(out, network, &ecu->code, names);
    for (size_t i = 0; i < network->topic_count; i++)
        if (names->topics[i].stem)
            add_topic(out, network, ecu, network->topics[i], names);
    cf_text_printf(out, "\n#ifdef __cplusplus\n}\n#endif\n\n#endif\n");
}
