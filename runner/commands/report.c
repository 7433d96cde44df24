#include "runner/output/folder.h"
#include <sys/stat.h>

#include "base/file.h"
#include "runner/html/page.h"
#include "runner/output/command.h"

static void print_result(const cf_subject *subject, const char *path, bool as_json)
{
    static const char *const kinds[] = {"run", "comparison", "sweep", "suite", "audit"};
    const bool passed = cf_stored_flag(subject->root, "passed");
    if (as_json) {
        cf_command_print_json(json_pack("{s:i,s:o,s:s,s:b}", "canflow", CF_FORMAT_VERSION, "report",
                                        cf_json_text(path), "kind", kinds[subject->kind], "passed",
                                        passed));
        return;
    }
    cf_print_line(stdout, "Wrote %s, of %s %s that %s", path,
                  subject->kind == CF_SUBJECT_AUDIT ? "an" : "a", kinds[subject->kind],
                  cf_subject_result(subject));
}

static cf_status write_page(cf_subject *subject, cf_folder *folder, cf_diag *diag)
{
    cf_text page = {0};
    cf_page_make(subject, &page, diag);
    const cf_status status =
        cf_file_write(cf_folder_draft(folder, "report.html"), page.bytes, page.length, diag);
    cf_text_free(&page);
    return status == CF_OK ? cf_folder_commit(folder, diag) : status;
}

static cf_status report(const cf_arguments *arguments, cf_diag *diag)
{
    const char *directory = arguments->operands.items[0];
    /* It is held from the start, so that the page is not of results that are being replaced. */
    cf_folder folder = {0};
    struct stat found;
    cf_status status = stat(directory, &found) == 0 && S_ISDIR(found.st_mode)
                           ? cf_folder_open(&folder, directory, CF_FOLDER_ADDITION, diag)
                           : CF_OK;
    cf_subject subject = {0};
    if (status == CF_OK)
        status = cf_subject_load(&subject, directory, diag);
    const size_t length = strlen(directory);
    const char *path = cf_arena_printf(&subject.arena, "%s%sreport.html", directory,
                                       length && directory[length - 1] == '/' ? "" : "/");
    if (status == CF_OK)
        status = write_page(&subject, &folder, diag);
    cf_folder_close(&folder);
    cf_diag_flush(diag, stderr);
    if (status == CF_OK)
        print_result(&subject, path, cf_arguments_get(arguments, "--json"));
    cf_subject_free(&subject);
    return status;
}

const cf_command cf_command_report = {
    .name = "report",
    .operands = "DIR",
    .summary = "Make an HTML page of a run, a comparison, a sweep or an audit",
    .details = "DIR is that command's --out. The page is DIR/report.html: one file that needs no\n"
               "network. The status is 0 if it is written, whatever its verdict.",
    .min_operands = 1,
    .max_operands = 1,
    .options = (const cf_option[]){CF_OPTION_JSON, {0}},
    .run = report,
};
