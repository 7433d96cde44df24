#include "runner/output/command.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/suggest.h"

static void print_help(const cf_command *self)
{
    printf("Usage: canflow %s %s [OPTION]...", self->name, self->operands);
    if (self->rest)
        printf(" [-- %s]", self->rest);
    printf("\n\n%s.\n", self->summary);
    if (self->details)
        printf("%s\n", self->details);
    printf("\nOptions:\n");
    for (const cf_option *option = self->options; option && option->name; option++) {
        const int width = printf("  %s %s", option->name, option->value ? option->value : "");
        printf("%*s%s\n", width < 24 ? 24 - width : 2, "", option->help);
    }
    printf("  %-22s%s\n", "--help", "print this help");
}

/* Takes "--name value", "--name=value", "-j 2" and "-j2". Moves *argv past a separate value. */
static cf_status parse_option(const cf_command *self, char ***argv, cf_arguments *arguments,
                              cf_diag *diag)
{
    const char *word = **argv;
    const bool is_long = word[1] == '-';
    const size_t size = is_long ? strcspn(word, "=") : 2;
    const char *value = word[size] ? word + size + is_long : NULL;

    cf_suggestion suggestion = {.typed = word};
    const cf_option *option = self->options;
    for (; option && option->name; option++) {
        if (strlen(option->name) == size && !strncmp(option->name, word, size))
            break;
        cf_suggestion_offer(&suggestion, option->name);
    }
    if (!option || !option->name)
        return cf_diag_error(diag, CF_NOWHERE, "'%s' has no option '%s'; %s", self->name, word,
                             cf_suggestion_text(&suggestion, "--help lists them"));
    if (value && !option->value)
        return cf_diag_error(diag, CF_NOWHERE, "%s takes no value; write it alone", option->name);
    if (!value && option->value && (*argv)[1] && strncmp((*argv)[1], "--", 2) != 0)
        value = *++*argv;
    if (option->value && (!value || !*value))
        return cf_diag_error(diag, CF_NOWHERE, "%s needs a value; write %s %s", option->name,
                             option->name, option->value);
    if (option->value && !option->repeats && cf_arguments_get(arguments, option->name))
        return cf_diag_error(diag, CF_NOWHERE, "%s is given twice; keep one", option->name);
    cf_argv_add(&arguments->options, option->name, value ? value : "", NULL);
    return CF_OK;
}

static cf_status parse(const cf_command *self, char **argv, cf_arguments *arguments, cf_diag *diag)
{
    for (bool ended = false; *argv; argv++) {
        if (ended)
            cf_argv_add(self->rest ? &arguments->rest : &arguments->operands, *argv, NULL);
        else if (!strcmp(*argv, "--"))
            ended = true;
        else if (**argv != '-' || !(*argv)[1])
            cf_argv_add(&arguments->operands, *argv, NULL);
        else if (parse_option(self, &argv, arguments, diag) != CF_OK)
            return CF_BAD_INPUT;
    }
    const size_t count = arguments->operands.count;
    if (count < self->min_operands || count > self->max_operands)
        return cf_diag_error(diag, CF_NOWHERE, "too %s arguments; write canflow %s %s",
                             count < self->min_operands ? "few" : "many", self->name,
                             self->operands);
    return CF_OK;
}

cf_status cf_command_invoke(const cf_command *self, char **argv, cf_diag *diag)
{
    for (char **word = argv; *word && strcmp(*word, "--") != 0; word++) {
        if (!strcmp(*word, "--help") || !strcmp(*word, "-h")) {
            print_help(self);
            return CF_OK;
        }
    }
    cf_arguments arguments = {0};
    cf_status status = parse(self, argv, &arguments, diag);
    if (status == CF_OK)
        status = self->run(&arguments, diag);
    free(arguments.operands.items);
    free(arguments.options.items);
    free(arguments.rest.items);
    return status;
}

const char *cf_arguments_get_nth(const cf_arguments *self, const char *name, size_t n)
{
    for (size_t i = 0; i < self->options.count; i += 2)
        if (!strcmp(self->options.items[i], name) && n-- == 0)
            return self->options.items[i + 1];
    return NULL;
}

const char *cf_arguments_get(const cf_arguments *self, const char *name)
{
    return cf_arguments_get_nth(self, name, 0);
}

cf_status cf_arguments_number(const cf_arguments *self, const char *name, uint64_t min,
                              uint64_t max, uint64_t *value, cf_diag *diag)
{
    const char *text = cf_arguments_get(self, name);
    if (!text)
        return CF_OK;
    errno = 0;
    const uint64_t number = strtoull(text, NULL, 10);
    if (errno || text[strspn(text, "0123456789")] || number < min || number > max)
        return cf_diag_error(diag, CF_NOWHERE,
                             "%s cannot be '%s'; give a whole number from %" PRIu64 " to %" PRIu64,
                             name, text, min, max);
    *value = number;
    return CF_OK;
}

void cf_command_print_json(json_t *result)
{
    cf_json_write(result, stdout);
    json_decref(result);
}
