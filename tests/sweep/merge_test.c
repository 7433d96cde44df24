/* Shards, and canflow merge. */
#include <arpa/inet.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/sweep/rig.h"

#define MERGE(folder, ...) CANFLOW("merge", "--out", test_path(folder), __VA_ARGS__)

static const char *absolute(const char *path)
{
    char *real = realpath(path, NULL);
    ASSERT_TRUE(real);
    const char *copy = test_format("%s", real);
    free(real);
    return copy;
}

TEST(Merge, ShardsOfGnuParallelInOneFolderEqualOneMachine)
{
    test_write("s.yaml", NOISY_SCENARIO "expect: [{bus: b, max_load: 2.5%}]\n");
    const test_output whole = SWEEP("whole", GRID, "-j1", "--json");
    EXPECT_STATUS(whole, 1);
    setenv("PARALLEL_HOME", test_path(""), 1);
    const test_output shards =
        RUN("parallel", "-q", "-j5", test_built("canflow"), "sweep", test_path("s.yaml"), GRID,
            "--out", test_path("out"), "--shard", "{}/5", ":::", "1", "2", "3", "4", "5");
    EXPECT_EQ(count_lines_with(shards.out, "This shard is"), 5);
    const test_output merged = MERGE("out", test_path("out"), "--json", "--restart");
    EXPECT_STATUS(merged, 1);
    EXPECT_STREQ(merged.out, whole.out);
    EXPECT_SAME_FOLDERS("whole", "out");
}

TEST(Merge, RefusesShardsThatAreMissingRepeatedDamagedOrOfAnotherSweep)
{
    test_write("s.yaml", NOISY_SCENARIO);
    /* With two runs the third shard is empty, and must be given all the same. */
    EXPECT_STATUS(SWEEP("a", "--seeds", "2", "--shard", "1/3"), 0);
    EXPECT_STATUS(SWEEP("b", "--seeds", "2", "--shard", "2/3"), 0);
    EXPECT_STATUS(SWEEP("c", "--seeds", "2", "--shard", "3/3"), 0);
    EXPECT_STATUS(SWEEP("half", "--seeds", "2", "--shard", "2/2"), 0);
    EXPECT_STATUS(SWEEP("seeds", "--seeds", "1,3", "--shard", "2/3"), 0);
    test_write("s.yaml", NOISY_SCENARIO "# edited\n");
    EXPECT_STATUS(SWEEP("edited", "--seeds", "2", "--shard", "2/3"), 0);
    test_write("unfinished/plan.json", "");
    test_write("cut.json", test_format("%.600s", test_read(test_path("b/shard-2-of-3.json"))));
    test_write("newer.json", "{\"canflow\": 2}");
    json_t *emptied = read_json("b/shard-2-of-3.json");
    json_array_clear(json_at(emptied, "runs"));
    json_dump_file(emptied, test_path("emptied.json"), 0);

    static const char *const cases[][2] = {
        {"b", "shard 3/3 is missing"},
        {"c", "shard 2/3 is missing"},
        {"unfinished", "shards 2/3, 3/3 are missing"},
        {"a", "is shard 1/3 too"},
        {"half", "one of 2 shards"},
        {"seeds", "--seeds differs"},
        {"edited", "'s.yaml' differs"},
        {"cut.json", "it is damaged"},
        {"newer.json", "not in canflow's format 1"},
        {"emptied.json", "does not hold the runs"},
        {"nowhere", "cannot read it"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const test_output merged = MERGE("out", test_path("a"), test_path(cases[i][0]));
        EXPECT_STATUS(merged, 2);
        EXPECT_CONTAINS(merged.err, cases[i][1]);
    }
    EXPECT_STATUS(MERGE("out", test_path("unfinished")), 2);
    EXPECT_TRUE(access(test_path("out"), F_OK) != 0);

    EXPECT_STATUS(MERGE("edited", test_path("a"), test_path("b"), test_path("c")), 2);
    const test_output merged = MERGE("edited", test_path("c"), test_path("b/shard-2-of-3.json"),
                                     test_path("a"), "--restart");
    EXPECT_STATUS(merged, 0);
    EXPECT_CONTAINS(merged.out, "2 of 2 runs passed");
}

static int listen_on_loopback(unsigned *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    const int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ASSERT_EQ(bind(listener, (struct sockaddr *)&address, size), 0);
    ASSERT_EQ(listen(listener, 16), 0);
    ASSERT_EQ(getsockname(listener, (struct sockaddr *)&address, &size), 0);
    *port = ntohs(address.sin_port);
    return listener;
}

/* The test holds the port and starts sshd for each connection, as inetd would. So no other program
 * can take the port in between, and there is nothing to wait for. */
static _Noreturn void serve(int listener, const char *config)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (int connection; (connection = accept4(listener, NULL, NULL, SOCK_CLOEXEC)) >= 0;) {
        if (fork() == 0) {
            dup2(connection, STDIN_FILENO);
            dup2(connection, STDOUT_FILENO);
            execl("/usr/sbin/sshd", "/usr/sbin/sshd", "-i", "-f", config, "-E",
                  test_path("sshd.log"), (char *)NULL);
            _exit(1);
        }
        close(connection);
    }
    _exit(1);
}

/* Writes ssh_config, in which the host `node` is that server, known by its key. */
static pid_t start_sshd(void)
{
    const char *here = absolute(test_path(""));
    for (int i = 0; i < 2; i++)
        EXPECT_STATUS(RUN("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f",
                          test_path(i ? "host_key" : "user_key")),
                      0);
    /* As root, sshd needs this empty folder, which its service would make. */
    if (geteuid() == 0)
        mkdir("/run/sshd", 0755);
    unsigned port;
    const int listener = listen_on_loopback(&port);
    test_write("known_hosts", test_format("node %s", test_read(test_path("host_key.pub"))));
    test_write("ssh_config",
               test_format("Host node\nHostName 127.0.0.1\nPort %u\nHostKeyAlias node\n"
                           "IdentityFile \"%s/user_key\"\nIdentitiesOnly yes\nIdentityAgent none\n"
                           "UserKnownHostsFile \"%s/known_hosts\"\nBatchMode yes\n"
                           "KexAlgorithms curve25519-sha256\n",
                           port, here, here));
    const char *config = test_write(
        "sshd_config", test_format("HostKey \"%s/host_key\"\n"
                                   "AuthorizedKeysFile \"%s/user_key.pub\"\n"
                                   "AuthenticationMethods publickey\nStrictModes no\n"
                                   "DisableForwarding yes\nPermitUserRC no\nSetEnv \"HOME=%s\"\n",
                                   here, here, here));
    const pid_t server = fork();
    if (server == 0)
        serve(listener, absolute(config));
    ASSERT_TRUE(server > 0);
    close(listener);
    return server;
}

TEST(Merge, ShardsOfGnuParallelOverSshEqualOneMachine)
{
    if (access("/usr/sbin/sshd", X_OK) != 0 || RUN("rsync", "--version").status != 0)
        test_skip("sshd or rsync is missing; `make packages-ssh` installs them");
    test_write("s.yaml", NOISY_SCENARIO);
    const char *program = absolute(test_built("canflow")), *here = absolute(test_path(""));
    EXPECT_STATUS(RUN("env", "-C", here, program, "sweep", "s.yaml", GRID, "--out", "whole"), 0);

    const pid_t server = start_sshd();
    setenv("PARALLEL_HOME", here, 1);
    EXPECT_STATUS(RUN("env", "-C", here, "parallel", "-q", "--ssh", "ssh -F ssh_config",
                      "--sshlogin", "2/node", "--workdir", test_format("%s/remote", here),
                      "--basefile", "s.yaml", "--return", "part{}", program, "sweep", "s.yaml",
                      GRID, "--shard", "{}/2", "--out", "part{}", ":::", "1", "2"),
                  0);
    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
    EXPECT_CONTAINS(test_read(test_path("sshd.log")), "Accepted publickey");
    EXPECT_EQ(access(test_path("remote/part2/shard-2-of-2.json"), F_OK), 0);

    EXPECT_STATUS(MERGE("out", test_path("part2"), test_path("part1")), 0);
    EXPECT_SAME_FOLDERS("whole", "out");
}
