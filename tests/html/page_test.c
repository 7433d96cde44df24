/* canflow report, as a browser shows it. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "tests/runner/rig.h"

/* What a probe may use. `rows` gives the visible rows of the nth table under a heading. */
static const char probe_tools[] =
    "const said = [];\n"
    "const say = (...parts) => said.push(parts.join(' '));\n"
    "const all = (selector, root = document) => [...root.querySelectorAll(selector)];\n"
    "const text = node => node.innerText.replace(/\\s+/g, ' ').trim();\n"
    "const table = (id, n = 0) => all(`#${id} ~ .table table`)[n];\n"
    "const rows = (id, n) => all('tbody tr', table(id, n)).filter(row => row.offsetHeight);\n";

/* Makes the folder's page, and opens a copy in Chromium with `probe` run once it has loaded.
 * Returns the lines that the probe said, after any error or blocked request. */
static const char *look_at(const char *folder, const char *probe)
{
    EXPECT_STATUS(CANFLOW("report", test_path(folder)), 0);
    const char *page = test_read(test_path(test_format("%s/report.html", folder)));
    const char *title = strstr(page, "<title>");
    ASSERT_TRUE(title);
    char *copy = realpath(
        test_write(
            "alone/page.html",
            test_format("%.*s<script>%s"
                        "onerror = error => say('ERROR', error);\n"
                        "addEventListener('securitypolicyviolation', e => say('ERROR', "
                        "e.blockedURI));\n"
                        "onload = () => { try { %s } catch (error) { say('ERROR', error); }\n"
                        "document.documentElement.innerHTML = '<body>BEGIN' + "
                        "encodeURIComponent(said.join('\\n')) + '@'; };</script>%s",
                        (int)(title - page), page, probe_tools, probe, title)),
        NULL);
    setenv("HOME", test_path(""), 1);
    const test_output browser =
        RUN("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
            "--disable-background-networking", "--disable-component-update", "--disable-sync",
            "--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1280,900",
            test_format("--user-data-dir=%s", test_path("profile")), "--dump-dom",
            test_format("file://%s", copy), geteuid() == 0 ? "--no-sandbox" : NULL);
    free(copy);
    EXPECT_STATUS(browser, 0);
    const char *at = strstr(browser.out, "BEGIN");
    ASSERT_TRUE(at);
    char *said = test_format("%s", at), *end = said;
    for (at += strlen("BEGIN"); *at && *at != '@'; at += *at == '%' ? 3 : 1)
        *end++ = (char)(*at == '%' ? strtol((char[]){at[1], at[2], 0}, NULL, 16) : *at);
    *end = '\0';
    EXPECT_LACKS(said, "ERROR");
    return said;
}

/* `boss` may write Order for the first half second, and is refused in the second. */
#define POLICY                                                                       \
    SCENARIO_HEAD                                                                    \
    "phases: [{name: early, until: 500ms}, {name: late}]\n"                          \
    "messages:\n"                                                                    \
    "  Order: {id: 1, length: 0, label: right}\n"                                    \
    "  Log: {id: 2, length: 0, label: high}\n"                                       \
    "ecus:\n"                                                                        \
    "  boss: {label: left, send: [{message: Order, every: 100ms}]}\n"                \
    "  worker: {label: right, receive: all, send: [{message: Log, every: 100ms}]}\n" \
    "  box: {label: high, receive: all}\n"                                           \
    "releases: [{ecu: boss, message: Order, during: early, reason: \"</div><script>" \
    "say('ERR' + 'OR')</script><img src=x>\"}]\n"

TEST(Page, ShowsARunWithUsersTextAsText)
{
    const char *path = test_write("s.yaml", POLICY "name: \"</title><b>'x' & y\"\n"
                                                   "expect: [{message: Log, sent: 10}, {message: "
                                                   "Order, refused: 0}]\n");
    EXPECT_STATUS(CANFLOW("run", path, "--out", test_path("out")), 1);
    unlink(path);
    const char *said = look_at(
        "out",
        "say('title:', document.title); say('h1:', text(all('h1')[0]));"
        "say('counts:', text(rows('verdict')[0]));"
        "say('first claim:', text(rows('expectations')[0]));"
        "say('images:', all('img').length, 'dead links:', all('a').filter(a => "
        "  !document.getElementById(a.getAttribute('href').slice(1))).length);"
        "const height = Object.fromEntries(all('.lattice g').map(g => "
        "  [g.querySelector('text').textContent, -g.getBoundingClientRect().top]));"
        "say('lattice:', height.low < height.left, height.left == height.right, "
        "  height.right < height.high, all('.lattice path').length);"
        "for (const row of rows('timeline')) {"
        "  const lane = row.querySelector('svg').getBoundingClientRect();"
        "  say(text(row.cells[0]), 'at', all('rect', row).map(mark => "
        "    Math.round(100 * (mark.getBoundingClientRect().left - lane.left) / lane.width)));"
        "  say(text(row.cells[1])); }"
        "say('load:', text(rows('load')[0])); say('proof:', text(rows('proofs')[0]));"
        "for (const row of all('.matrix tr')) say('reach:', [...row.cells].map(text));");
    EXPECT_CONTAINS(said, "title: </title><b>'x' & y: failed\nh1: </title><b>'x' & y failed\n");
    EXPECT_CONTAINS(said, "counts: dynamic failed 1 of 2 15 5 5 0 0\n");
    EXPECT_CONTAINS(said, "Order: refused is 0 failed it is 5\n");
    EXPECT_CONTAINS(said, "images: 0 dead links: 0\n");
    EXPECT_CONTAINS(said, "lattice: true true true 4\n");
    EXPECT_CONTAINS(said,
                    "refused at 50,60,70,80,90\nboss: write Order left does not flow to right");
    EXPECT_CONTAINS(said, "released at 0,10,20,30,40\nboss: write Order from left: </div><script>");
    EXPECT_CONTAINS(said, "load: b dynamic 500 15 0.15\n");
    EXPECT_CONTAINS(said, "proof: boss b left left assumed\n");
    EXPECT_CONTAINS(said, "reach: boss,,R,R\nreach: worker,,,\u25CF\nreach: box,,,");
}

TEST(Page, ShowsAComparisonWithItsProofsAndPlot)
{
    const char *path = test_write("s.yaml", POLICY);
    EXPECT_STATUS(CANFLOW("compare", path, "--out", test_path("out")), 0);
    const char *said = look_at("out", "for (const id of ['verdict', 'latency'])"
                                      "  say(id, rows(id).map(row => text(row).slice(0, 14)));"
                                      "say('plot:', all('img').map(image => image.naturalWidth));"
                                      "say(text(all('pre')[1]));");
    EXPECT_CONTAINS(said, "verdict off passed 0 o,dynamic passed,static not pro,ghost not prov\n");
    EXPECT_CONTAINS(said, "latency off ");
    EXPECT_CONTAINS(said, "plot: 1100\n");
    EXPECT_CONTAINS(said, "'boss' is not proved, so ghost does not start");

    EXPECT_STATUS(CANFLOW("run", path, "--mode", "off", "--out", test_path("out/dynamic")), 0);
    EXPECT_CONTAINS(CANFLOW("report", test_path("out")).err,
                    "not of the run that the folder lists");
}

TEST(Page, ShowsASweepWithAFailedRunInDetailAndItsCrashSheet)
{
    EXPECT_STATUS(CANFLOW("sweep", "scenarios/crash.yaml", "--out", test_path("out"), "--set",
                          "expect=[],[{bus: car, max_load: 0.01%}]"),
                  1);
    const char *said = look_at("out", "say(text(all('h1')[0]), text(all('h1 + p')[0]));"
                                      "say('first:', text(rows('runs')[0]));"
                                      "say('detail:', text(rows('detail')[0]));"
                                      "say(all('img').map(i => i.alt + ' ' + i.naturalWidth));");
    EXPECT_CONTAINS(said, "failed A sweep, simulated: 1 of 2 runs passed.\n");
    EXPECT_CONTAINS(said, "first: 2 [{bus: car, max_load: 0.01%}] dynamic 1 failed");
    EXPECT_CONTAINS(said, "detail: dynamic failed 0 of 1");
    EXPECT_CONTAINS(test_read(test_path("out/sweep.svg")), "max_load: 0.01%}");
    EXPECT_CONTAINS(said, "over the sweep 1100,Crash sheet of event 1 1100");

    const char *recorder = test_path("out/runs/2/recorder.edr");
    EXPECT_STATUS(RUN("truncate", "-s", "-100", recorder), 0);
    EXPECT_CONTAINS(CANFLOW("report", test_path("out")).err, "not the file that this run wrote");
    EXPECT_LACKS(test_read(test_path("out/report.html")), "Crash sheet of");
    EXPECT_STATUS(RUN("rm", "-r", test_path("out/runs")), 0);
    EXPECT_STATUS(CANFLOW("report", test_path("out")), 0);
    EXPECT_CONTAINS(test_read(test_path("out/report.html")), "no run is shown in full");
}

TEST(Page, FiltersSortsAndPagesFiveThousandMessages)
{
    cf_text yaml = {0};
    cf_text_printf(&yaml, SCENARIO_HEAD "messages:\n");
    for (int i = 0; i < 5000; i++)
        cf_text_printf(&yaml, "  M%d: {id: %d, extended: true, length: 0}\n", i, i);
    cf_text_printf(&yaml, "ecus:\n  y: {receive: all}\n  x:\n    send:\n");
    for (int i = 0; i < 5000; i++)
        cf_text_printf(&yaml, "    - {message: M%d, every: %s, offset: %dus}\n", i,
                       i == 3000 ? "40ms" : "1s", 190 * i);
    EXPECT_STATUS(CANFLOW("run", test_write("s.yaml", yaml.bytes), "--out", test_path("out")), 0);
    cf_text_free(&yaml);
    const char *said = look_at(
        "out", "const [filter, back, next, status] = all('#messages ~ .controls > *');"
               "const state = what => say(what, status.value, text(rows('messages')[0].cells[2]));"
               "say('small:', all('*').length < 2000, 'fits:', "
               "  document.documentElement.scrollWidth <= innerWidth, rows('messages').length);"
               "state('start:'); next.click(); state('next:'); back.click(); state('back:');"
               "all('th button', table('messages'))[4].click(); state('busiest:');"
               "filter.value = 'm499'; filter.oninput(); state('name:');"
               "filter.value = 'low 0x00001387'; filter.oninput(); state('id:');");
    EXPECT_STREQ(said, "small: true fits: true 25\n"
                       "start: 1 to 25 of 5000 M0\n"
                       "next: 26 to 50 of 5000 M25\n"
                       "back: 1 to 25 of 5000 M0\n"
                       "busiest: 1 to 25 of 5000 M3000\n"
                       "name: 1 to 11 of 11 M499\n"
                       "id: 1 to 1 of 1 M4999");
}

TEST(Page, IsNotWrittenFromWhatIsNoResult)
{
    static const char *const cases[][3] = {
        {"other.txt", "", "there is no summary.json"},
        {"plan.json", "{}", "its sweep is not whole"},
        {"summary.json", "{\"canflow\": 1,\n\"passed\": tr",
         "summary.json:2: error: it is damaged"},
        {"summary.json", "{\"canflow\": 2}", "not in canflow's format 1"},
        {"summary.json", "{\"canflow\": 1, \"passed\": \"no\"}", "canflow did not write it"},
        {"compare.json", "{\"canflow\": 1, \"passed\": true}", "canflow did not write it"},
        {"sweep.json", "{\"canflow\": 1, \"passed\": true}", "does not hold the runs"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        test_write(test_format("%zu/%s", i, cases[i][0]), cases[i][1]);
        const test_output report = CANFLOW("report", test_path(test_format("%zu", i)));
        EXPECT_STATUS(report, 2);
        EXPECT_CONTAINS(report.err, cases[i][2]);
        EXPECT_TRUE(access(test_path(test_format("%zu/report.html", i)), F_OK) != 0);
    }
}
