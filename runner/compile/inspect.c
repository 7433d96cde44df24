#include "runner/compile/inspect.h"

#include <dlfcn.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "base/suggest.h"
#include "ecus/host/libc.h"
#include "ecus/process/program/program.h"
#include "runner/compile/symbols.h"

typedef struct {
    cf_inspection *found;
    const cf_network *network;
    const cf_ecu_spec *ecu;
    const char *const *handlers;
    cf_diag *diag;
} job;

static bool matches(const char *pattern, const char *name)
{
    return !fnmatch(pattern, name, FNM_EXTMATCH);
}

static cf_status inspect_import(const job *self, const cf_symbol *symbol)
{
    const char *name = symbol->name;
    cf_inspection *found = self->found;
    /* The compiler's own calls, for the sanitizers and for coverage. */
    if (matches("@(__@(asan|ubsan|sanitizer|gcov)_|llvm_gc@(da|ov)_)*", name))
        return CF_OK;
    if (!symbol->is_weak && !dlsym(RTLD_DEFAULT, name))
        return cf_diag_error(self->diag, self->ecu->place,
                             "the code of '%s' uses '%s', which nothing defines; add its file to "
                             "'source'",
                             self->ecu->name, name);
    if (!found->escape && !cf_libc_is_private(name))
        found->escape = name + (matches("__wrap_*", name) ? strlen("__wrap_") : 0);
    found->uses_api |= matches("cf_ecu_*", name);
    found->needs_host |= matches("@(cf_ecu_!(self|time_ns|send|send_frame|wait)|ifc_*)", name);
    found->awaits_frames |= !strcmp(name, "cf_ecu_wait");
    found->sends_frames |= matches("cf_ecu_send?(_frame)", name);
    found->needs_process |= cf_libc_needs_process(name);
    if (!found->needs_program && cf_program_needs(name))
        found->needs_program = name;
    return CF_OK;
}

/* A handler that is never called is most likely a slip, and could pass for a kept policy. */
static void inspect_handler(const job *self, const char *name)
{
    cf_suggestion suggestion = {.typed = name};
    cf_suggestion_offer(&suggestion, "on_start");
    cf_suggestion_offer(&suggestion, "on_tick");
    cf_suggestion_offer(&suggestion, "on_frame");
    const char *remedy = NULL;
    if (!strcmp(name, "on_tick") && !self->ecu->code.tick_ns && !self->ecu->code.shipped)
        remedy = "give the ECU a 'tick'";
    else if (!strcmp(name, "on_frame") && !self->ecu->receives_all && !self->ecu->receives)
        remedy = "give the ECU a 'receive'";
    else if (suggestion.best && !strcmp(suggestion.best, name))
        return;

    for (size_t i = 0; !remedy && i < self->network->topic_count; i++) {
        const char *handler = self->handlers[i];
        if (handler && strcmp(handler, name) != 0)
            cf_suggestion_offer(&suggestion, handler);
        else if (handler && cf_ecu_subscribes(self->ecu, self->network->topics[i]))
            return;
        else if (handler)
            remedy = "add the message to the ECU's 'receive'";
    }
    cf_diag_warn(
        self->diag, self->ecu->place, "%s of '%s' is never called; %s", name, self->ecu->name,
        remedy ? remedy : cf_suggestion_text(&suggestion, "it names no message on its buses"));
}

/* C++ gives a function another name unless it has the type that the header declares. */
static void inspect_overload(const job *self, const char *symbol)
{
    char *name;
    const int length = (int)strtol(symbol + strlen("_Z"), &name, 10);
    bool is_handler = matches("_Z@(8on_start|7on_tick|8on_frame)*", symbol);
    for (size_t i = 0; i < self->network->topic_count; i++)
        is_handler |= self->handlers[i] && strlen(self->handlers[i]) == (size_t)length &&
                      !strncmp(self->handlers[i], name, (size_t)length);
    if (is_handler)
        cf_diag_warn(self->diag, self->ecu->place,
                     "%.*s of '%s' is never called; include the generated header, and give it the "
                     "parameters that are declared there",
                     length, name, self->ecu->name);
}

static void inspect_function(const job *self, const char *name)
{
    self->found->has_main |= !strcmp(name, "main");
    self->found->has_handlers |= matches("on_@(start|tick|frame)", name);
    for (size_t i = 0; i < self->network->topic_count && matches("on_*", name); i++)
        self->found->needs_host |= self->handlers[i] && !strcmp(self->handlers[i], name);
    for (size_t i = 0; i < self->network->topic_count && matches("on_*", name); i++)
        self->found->takes_payloads |= self->network->topics[i]->message.is_segmented &&
                                       self->handlers[i] && !strcmp(self->handlers[i], name);
    if (matches("on_*", name))
        inspect_handler(self, name);
    else if (matches("_Z[0-9]*", name))
        inspect_overload(self, name);
}

cf_status cf_inspect(cf_inspection *self, const cf_network *network, const cf_ecu_spec *ecu,
                     const char *library, const char *const *handlers, cf_arena *arena,
                     cf_diag *diag)
{
    *self = (cf_inspection){0};
    const job work = {self, network, ecu, handlers, diag};
    cf_symbols symbols;
    cf_status status = cf_symbols_read(&symbols, library, arena, diag);
    for (size_t i = 0; status == CF_OK && i < symbols.count; i++) {
        const cf_symbol *symbol = &symbols.items[i];
        if (!symbol->is_defined)
            status = inspect_import(&work, symbol);
        else if (symbol->is_function)
            inspect_function(&work, symbol->name);
    }
    if (status == CF_OK && self->awaits_frames && !ecu->receives_all && !ecu->receives)
        cf_diag_warn(diag, ecu->place,
                     "cf_ecu_wait never gives '%s' a frame; give the ECU a 'receive'", ecu->name);
    return status;
}
