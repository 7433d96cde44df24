#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/path.h"
#include "bus/log/writer.h"
#include "runner/commands/log_input.h"
#include "runner/output/interrupt.h"
#include "runner/output/out_file.h"

static bool find_output(const char *name, cf_log_output *output)
{
    static const char *const names[] = {
        [CF_WRITE_CANDUMP] = "candump", [CF_WRITE_ASC] = "asc", [CF_WRITE_PCAP] = "pcap"};
    for (cf_log_output i = 0; i < CF_COUNT(names); i++) {
        if (!strcasecmp(name, names[i])) {
            *output = i;
            return true;
        }
    }
    return false;
}

/* Text under a name such as x.blf would mislead every tool that goes by the name. */
static bool promises_another_format(const char *ending)
{
    static const char *const endings[] = {"blf", "trc", "csv", "gz", "pcapng", "mf4"};
    for (size_t i = 0; i < CF_COUNT(endings); i++)
        if (!strcasecmp(ending, endings[i]))
            return true;
    return false;
}

static cf_status choose_output(const char *format, const char *path, cf_log_output *output,
                               cf_diag *diag)
{
    const char *ending = path ? cf_path_ending(path) : "";
    if (format && !find_output(format, output))
        return cf_diag_error(diag, CF_NOWHERE, "--to cannot be '%s'; give candump, asc or pcap",
                             format);
    if (!format && !find_output(ending, output) && promises_another_format(ending))
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "canflow writes no .%s files; end the name in .log, .asc or .pcap",
                             ending);
    return CF_OK;
}

/* With one channel, there is none to mistake it for. */
static void warn_of_channels(const cf_log_input *input, const cf_log_writer *writer, cf_diag *diag)
{
    unsigned kept = 0;
    cf_text numbers = {0};
    for (unsigned i = 0; i < input->channel_count; i++) {
        const char *interface = input->interfaces[i];
        const unsigned number = interface ? cf_log_writer_renumbers(writer, i, interface) : 0;
        kept += interface != NULL;
        if (number)
            cf_text_printf(&numbers, "%s%s is channel %u", numbers.length ? ", " : "", interface,
                           number);
    }
    if (kept > 1 && writer->output == CF_WRITE_PCAP)
        cf_diag_warn(diag, CF_NOWHERE,
                     "pcap has no channels, so the frames of %u are mixed; --only picks one", kept);
    if (kept > 1 && numbers.length)
        cf_diag_warn(diag, CF_NOWHERE,
                     "ASC has numbers for names, so %s; choose them with --channel NAME=NUMBER",
                     numbers.bytes);
    cf_text_free(&numbers);
}

static cf_status convert(const cf_arguments *arguments, cf_log_writer *writer, cf_diag *diag)
{
    cf_log_input input;
    cf_status status = cf_log_input_open(&input, arguments, diag);
    if (status != CF_OK)
        return status;
    input.keeps_length_codes = writer->output != CF_WRITE_CANDUMP;
    cf_log_entry entry;
    while (status == CF_OK && !cf_interrupt && cf_log_input_next(&input, &entry, writer->stream))
        if (!cf_log_writer_add(writer, &entry, input.interfaces[entry.channel]))
            status = cf_diag_error(diag, cf_log_place(input.log),
                                   "pcap holds no time that is negative or after 2106; write "
                                   "another format");

    warn_of_channels(&input, writer, diag);
    const cf_status closed = cf_log_input_close(&input);
    if (closed == CF_OK || writer->started)
        cf_log_writer_finish(writer);
    return status == CF_OK ? closed : status;
}

static cf_status run(const cf_arguments *arguments, cf_diag *diag)
{
    const char *path = cf_out_file_path(arguments);
    cf_log_writer writer = {.stream = stdout};
    cf_status status =
        choose_output(cf_arguments_get(arguments, "--to"), path, &writer.output, diag);
    if (status == CF_OK)
        status = cf_out_file_check(path, arguments->operands.items[0],
                                   writer.output == CF_WRITE_PCAP ? "pcap" : NULL, diag);
    if (status != CF_OK)
        return status;
    if (!path) {
        static char buffer[1 << 16]; /* stdio's own would make 16 times as many writes */
        setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
        return convert(arguments, &writer, diag);
    }

    cf_file file;
    if ((status = cf_file_create(&file, path, diag)) != CF_OK)
        return status;
    writer.stream = file.stream;
    cf_interrupt_catch();
    status = convert(arguments, &writer, diag);
    if (cf_interrupt)
        status = cf_diag_fail(diag, CF_FAILED, CF_IN_FILE(path),
                              "interrupted, so this was not written; to keep what comes until "
                              "Ctrl-C, redirect standard output");
    if (status == CF_OK)
        status = cf_file_commit(&file, diag);
    cf_file_discard(&file);
    cf_interrupt_release();
    return status;
}

const cf_command cf_command_convert = {
    .name = "convert",
    .operands = "LOG",
    .summary = "Print any log as candump -L lines, or as ASC or pcap",
    .details = CF_LOG_INPUT_DETAILS,
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cf_option[]){
            {"--to", "FORMAT", "candump, asc or pcap (default: by --out's ending, or candump)",
             false},
            {"--out", "FILE", "write this file instead of standard output", false},
            CF_LOG_INPUT_OPTIONS,
            {0},
        },
    .run = run,
};
