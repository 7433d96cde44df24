#include "runner/commands/log_input.h"

#include <string.h>

#include "base/text.h"

cf_status cf_log_input_open(cf_log_input *self, const cf_arguments *arguments, cf_diag *diag)
{
    *self = (cf_log_input){.arguments = arguments, .diag = diag};
    const char *pair;
    for (size_t i = 0; (pair = cf_arguments_get_nth(arguments, "--channel", i)); i++) {
        const char *equals = strchr(pair, '=');
        if (!equals || !cf_log_is_interface_name(equals + 1))
            return cf_diag_error(diag, CF_NOWHERE,
                                 "--channel cannot be '%s'; write it as can0=chassis, with a new "
                                 "name of at most %d bytes and no space or '#'",
                                 pair, CF_LOG_MAX_CHANNEL_NAME);
    }
    const char *times = cf_arguments_get(arguments, "--times");
    if (times && strcmp(times, "absolute") != 0 && strcmp(times, "delta") != 0)
        return cf_diag_error(diag, CF_NOWHERE, "--times cannot be '%s'; give absolute or delta",
                             times);
    const cf_status status = cf_log_open(&self->log, arguments->operands.items[0], diag);
    if (status == CF_OK && times)
        cf_log_assume_deltas(self->log, !strcmp(times, "delta"));
    return status;
}

/* A numbered channel answers to its number and to its interface name. */
static bool names_channel(const cf_log_input *self, const char *value, unsigned channel)
{
    const size_t size = strcspn(value, "=");
    const char *name = cf_log_channel_name(self->log, channel);
    const char *interface = cf_log_interface_name(self->log, channel);
    return (!strncmp(name, value, size) && !name[size]) ||
           (!strncmp(interface, value, size) && !interface[size]);
}

static const char *find_value(const cf_log_input *self, const char *option, unsigned channel)
{
    const char *value;
    for (size_t i = 0; (value = cf_arguments_get_nth(self->arguments, option, i)); i++)
        if (names_channel(self, value, channel))
            break;
    return value;
}

static const char *choose_interface(const cf_log_input *self, unsigned channel)
{
    if (cf_arguments_get(self->arguments, "--only") && !find_value(self, "--only", channel))
        return NULL;
    const char *pair = find_value(self, "--channel", channel);
    return pair ? strchr(pair, '=') + 1 : cf_log_interface_name(self->log, channel);
}

bool cf_log_input_next(cf_log_input *self, cf_log_entry *entry, FILE *output)
{
    do {
        if (cf_log_may_wait(self->log))
            fflush(output);
        if (ferror_unlocked(output))
            return false;
        self->ended = !cf_log_next(self->log, entry);
        if (self->ended)
            return false;
        if (entry->channel == self->channel_count)
            self->interfaces[self->channel_count++] = choose_interface(self, entry->channel);
    } while (!self->interfaces[entry->channel]);
    if (entry->frame.flags & CF_FRAME_LEN8_DLC && !self->keeps_length_codes &&
        !cf_log_is_candump(self->log)) {
        entry->frame.flags &= (uint8_t)~CF_FRAME_LEN8_DLC;
        self->lost_length_codes++;
    }
    return true;
}

static bool all_were_found(const cf_log_input *self, const char *option)
{
    const char *value;
    for (size_t i = 0; (value = cf_arguments_get_nth(self->arguments, option, i)); i++) {
        unsigned channel = 0;
        while (channel < self->channel_count && !names_channel(self, value, channel))
            channel++;
        if (channel < self->channel_count)
            continue;
        cf_text names = {0};
        for (channel = 0; channel < self->channel_count; channel++)
            cf_text_printf(&names, "%s'%s'", channel ? ", " : "",
                           cf_log_channel_name(self->log, channel));
        cf_diag_add(self->diag, CF_ERROR, CF_IN_FILE(cf_log_place(self->log).file),
                    "%s %s names no channel of this log; it has %s", option, value, names.bytes);
        cf_text_free(&names);
        return false;
    }
    return true;
}

cf_status cf_log_input_close(cf_log_input *self)
{
    const bool found = !self->ended || !self->channel_count ||
                       (all_were_found(self, "--channel") && all_were_found(self, "--only"));
    if (self->lost_length_codes)
        cf_diag_warn(self->diag, CF_IN_FILE(cf_log_place(self->log).file),
                     "frames whose length code of 9 to 15 is shown as 8: %zu; convert --to asc or "
                     "pcap keeps it",
                     self->lost_length_codes);
    const cf_status status = cf_log_close(self->log);
    return status == CF_OK && !found ? CF_BAD_INPUT : status;
}
