/* `canflow edr verify` */
#include <inttypes.h>
#include <string.h>

#include "edr/words.h"
#include "runner/commands/edr.h"

/* Why the chain does not end at `head`, or NULL if it does. */
static const char *head_problem(cf_edr_readout *readout, const cf_edr_hash *head)
{
    size_t count = readout->block_count;
    while (count && memcmp(&readout->heads[count - 1], head, sizeof *head) != 0)
        count--;
    if (!count)
        return cf_arena_printf(
            &readout->arena,
            "the chain ends at block %zu without reaching the given head: newer "
            "blocks were cut off, the file was rewritten, or the head is another's",
            readout->block_count);
    if (count == readout->block_count && !readout->torn_bytes)
        return NULL;
    return cf_arena_printf(&readout->arena,
                           "the given head is that of block %zu, and more follows it: use the head "
                           "of the latest ignition cycle, unless the rest was forged",
                           count);
}

static const char *mac_verdict(const cf_edr_request *self)
{
    if (!self->key.size)
        return self->readout.has_mac ? "unchecked" : "none";
    return self->readout.problem_count ? "failed" : "good";
}

static void print_verdict_json(const cf_edr_request *self, const char *head, const char *head_fault)
{
    const cf_edr_readout *readout = &self->readout;
    json_t *problems = json_array();
    for (size_t i = 0; i < cf_edr_readout_described_problems(readout); i++) {
        const cf_edr_problem *problem = &readout->problems[i];
        json_array_append_new(problems,
                              json_pack("{s:I, s:I, s:s}", "offset", (json_int_t)problem->offset,
                                        "size", (json_int_t)problem->size, "text", problem->text));
    }
    if (head_fault)
        json_array_append_new(problems,
                              json_pack("{s:n, s:n, s:s}", "offset", "size", "text", head_fault));
    json_t *result =
        json_pack("{s:i, s:b}", "canflow", 1, "passed", json_array_size(problems) == 0);
    json_object_set_new(result, "blocks", json_integer((json_int_t)readout->block_count));
    json_object_set_new(result, "head", head ? json_string(head) : json_null());
    json_object_set_new(result, "mac", json_string(mac_verdict(self)));
    json_object_set_new(result, "copy", json_boolean(readout->header.is_copy));
    json_object_set_new(result, "closed",
                        json_boolean(cf_edr_readout_latest_cycle(readout).closed));
    json_object_set_new(result, "torn_bytes", json_integer((json_int_t)readout->torn_bytes));
    json_object_set_new(result, "problems", problems);
    cf_command_print_json(result);
}

static void print_sound_verdict(const cf_edr_request *self, const char *head)
{
    const cf_edr_readout *readout = &self->readout;
    size_t incomplete = 0;
    for (size_t i = 0; i < readout->record_count; i++)
        incomplete += !readout->records[i].event.complete;
    printf("Sound: all %zu blocks match their hashes, in order%s.\n", readout->block_count,
           readout->header.is_copy ? " (an exported copy)" : "");
    printf("  Events   %zu, of which %zu incomplete\n", readout->record_count, incomplete);
    printf("  Head     %s\n           %s\n", head,
           cf_arguments_get(self->arguments, "--head")
               ? "as given, so nothing was cut off"
               : "not checked: only --head shows that nothing was cut off");
    printf("  MAC      %s\n", self->key.size     ? "good"
                              : readout->has_mac ? "not checked: give the key"
                                                 : "none: anyone could have rewritten the chain");
    if (!cf_edr_readout_latest_cycle(readout).closed || readout->torn_bytes)
        printf("  End      not in order, as after a power cut (%" PRIu64
               " bytes of a torn block)\n",
               readout->torn_bytes);
    if (readout->header.from_damaged)
        printf("  Source   it was copied from a damaged file\n");
}

cf_status cf_edr_request_verify(cf_edr_request *self)
{
    cf_edr_readout *readout = &self->readout;
    cf_edr_hash given;
    const char *given_digits = cf_arguments_get(self->arguments, "--head");
    if (given_digits && !cf_edr_hash_parse(&given, given_digits))
        return cf_diag_error(
            self->diag, CF_NOWHERE,
            "--head is not 64 hex digits; copy the recorder's head from summary.json");
    const char *head_fault = given_digits ? head_problem(readout, &given) : NULL;
    char digits[CF_EDR_HASH_TEXT_SIZE];
    const char *head = readout->block_count
                           ? cf_edr_hash_format(&readout->heads[readout->block_count - 1], digits)
                           : NULL;

    cf_status status = cf_edr_request_report_damage(self);
    if (head_fault)
        status = cf_diag_fail(self->diag, CF_FAILED, CF_IN_FILE(self->path), "%s", head_fault);
    if (cf_arguments_get(self->arguments, "--json"))
        print_verdict_json(self, head, head_fault);
    else if (status == CF_OK)
        print_sound_verdict(self, head);
    else
        printf("Not sound. 'canflow edr show' gives what is left.\n");
    return status;
}
