#include "runner/report/report.h"
#include "base/file.h"
#include "runner/html/page.h"
#include "runner/output/command.h"

static void print_result(const cf_subject *subject, const char *path, bool as_json)
{
    static const char *const kinds[] = {"run", "comparison", "sweep"};
    const bool passed = cf_stored_flag(subject->root, "passed");
    if (as_json) {
        cf_command_print_json(json_pack("{s:i,s:o,s:s,s:b}", "canflow", CF_FORMAT_VERSION, "report",
                                        cf_json_text(path), "kind", kinds[subject->kind], "passed",
                                        passed));
        return;
    }
    cf_print_line(stdout, "Wrote %s, of a %s that %s", path, kinds[subject->kind],
                  passed ? "passed" : "failed");
}

static cf_status report(const cf_arguments *arguments, cf_diag *diag)
{
    const char *folder = arguments->operands.items[0];
    cf_subject subject;
    cf_status status = cf_subject_load(&subject, folder, diag);
    const size_t length = strlen(folder);
    const char *path = cf_arena_printf(&subject.arena, "%s%sreport.html", folder,
                                       length && folder[length - 1] == '/' ? "" : "/");
    if (status == CF_OK) {
        cf_text page = {0};
        cf_page_make(&subject, &page, diag);
        status = cf_file_write(path, page.bytes, page.length, diag);
        cf_text_free(&page);
    }
    cf_diag_flush(diag, stderr);
    if (status == CF_OK)
        print_result(&subject, path, cf_arguments_get(arguments, "--json"));
    cf_subject_free(&subject);
    return status;
}

const cf_command cf_command_report = {
    .name = "report",
    .operands = "DIR",
    .summary = "Make an HTML page of a run, a comparison or a sweep",
    .details = "DIR is that command's --out. The page is DIR/report.html: one file that needs no\n"
               "network. The status is 0 if it is written, whatever its verdict.",
    .min_operands = 1,
    .max_operands = 1,
    .options = (const cf_option[]){CF_OPTION_JSON, {0}},
    .run = report,
};
