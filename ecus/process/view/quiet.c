#include "ecus/process/view/quiet.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/memory.h"
#include "ecus/process/filter.h"

void cf_quiet_descriptors(const int *kept, size_t kept_count)
{
    const int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    DIR *open_files = opendir("/proc/self/fd");
    for (const struct dirent *item; open_files && (item = readdir(open_files));) {
        const int descriptor = (int)strtol(item->d_name, NULL, 10);
        bool stays =
            *item->d_name == '.' || descriptor == nothing || descriptor == dirfd(open_files);
        for (size_t i = 0; i < kept_count; i++)
            stays |= descriptor == kept[i];
        if (!stays)
            dup3(nothing, descriptor, descriptor > STDERR_FILENO ? O_CLOEXEC : 0);
    }
    if (open_files)
        closedir(open_files);
    close(nothing);
}

#ifdef ARCHITECTURE

enum { WRITES = O_WRONLY | O_RDWR | O_CREAT | O_TRUNC, MAX_FILE_BYTES = 256 << 20 };

/* ---- A thread that opens files for the others ---- */

typedef struct {
    char *path;
    int descriptor;
} private_file;

typedef struct {
    int listener;
    pthread_barrier_t has_listener;
    private_file *files;
    size_t count, capacity;
} opener;

typedef struct {
    pid_t thread;
    int folder, flags;
    uintptr_t name;
} request;

static request read_request(const struct seccomp_notif *notice)
{
    const __u64 *arguments = notice->data.args;
    const pid_t thread = (pid_t)notice->pid;
    if (notice->data.nr == SYS_openat)
        return (request){thread, (int)arguments[0], (int)arguments[2], (uintptr_t)arguments[1]};
    return (request){thread, AT_FDCWD, (int)arguments[1], (uintptr_t)arguments[0]};
}

static bool find_path(const request *asked, char *path, size_t size)
{
    char name[PATH_MAX + 1] = "", link[64], folder[PATH_MAX + 1] = "";
    /* A read stops between two pieces, so the first ends with its page. */
    const size_t first = PATH_MAX - asked->name % PATH_MAX;
    /* NOLINTBEGIN(performance-no-int-to-ptr): these are addresses in another process */
    const struct iovec pieces[] = {{(void *)asked->name, first},
                                   {(void *)(asked->name + first), PATH_MAX - first}};
    /* NOLINTEND(performance-no-int-to-ptr) */
    if (process_vm_readv(asked->thread, &(struct iovec){name, PATH_MAX}, 1, pieces, 2, 0) <= 0)
        return false;
    if (asked->folder == AT_FDCWD)
        snprintf(link, sizeof link, "/proc/%d/cwd", asked->thread);
    else
        snprintf(link, sizeof link, "/proc/%d/fd/%d", asked->thread, asked->folder);
    if (*name != '/' && readlink(link, folder, PATH_MAX) < 0)
        return false;
    snprintf(path, size, "%s%s%s", folder, *folder ? "/" : "", name);
    return true;
}

static int copy_file(opener *self, const char *path, int flags)
{
    const int copy = memfd_create("copy", MFD_CLOEXEC);
    const int source = flags & O_TRUNC ? -1 : open(path, O_RDONLY | O_CLOEXEC);
    if (source >= 0) {
        sendfile(copy, source, NULL, MAX_FILE_BYTES);
        close(source);
    }
    CF_RESERVE(self->files, self->capacity, self->count + 1);
    self->files[self->count++] = (private_file){strdup(path), copy};
    return copy;
}

/* A descriptor in place of the file; or -1, with errno 0 if the file itself may be opened. */
static int open_instead(opener *self, const request *asked)
{
    const bool writes = asked->flags & WRITES;
    char path[2 * PATH_MAX + 2];
    const bool has_path = find_path(asked, path, sizeof path);
    errno = writes && !has_path ? EROFS : 0;
    /* A program reaches the memory that it shares with its back end by such a path. */
    if (!has_path || (asked->flags & O_DIRECTORY) || !fnmatch("/proc/*/fd/*", path, 0))
        return -1;
    int copy = -1;
    for (size_t i = 0; i < self->count; i++)
        if (!strcmp(self->files[i].path, path))
            copy = self->files[i].descriptor;
    struct stat found;
    const bool exists = stat(path, &found) == 0;
    if (exists && (S_ISFIFO(found.st_mode) || (writes && !S_ISREG(found.st_mode))))
        return open("/dev/null", O_RDWR | O_CLOEXEC);
    errno = 0;
    if (copy < 0 && !(writes && (exists || (asked->flags & O_CREAT))))
        return -1;
    copy = copy < 0 ? copy_file(self, path, asked->flags) : copy;
    snprintf(path, sizeof path, "/proc/self/fd/%d", copy);
    return open(path, (asked->flags & (O_ACCMODE | O_APPEND | O_TRUNC)) | O_CLOEXEC);
}

static void answer(opener *self, const struct seccomp_notif *notice)
{
    const request asked = read_request(notice);
    struct seccomp_notif_resp response = {.id = notice->id};
    const int descriptor = open_instead(self, &asked);
    if (descriptor >= 0) {
        response.val = ioctl(self->listener, SECCOMP_IOCTL_NOTIF_ADDFD,
                             &(struct seccomp_notif_addfd){.id = notice->id,
                                                           .srcfd = (__u32)descriptor,
                                                           .newfd_flags = asked.flags & O_CLOEXEC});
        response.error = response.val < 0 ? -EROFS : 0;
        close(descriptor);
    } else if (errno) {
        response.error = -errno;
    } else {
        response.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
    }
    ioctl(self->listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
}

static void *serve(void *context)
{
    opener *self = context;
    pthread_barrier_wait(&self->has_listener);
    for (;;) {
        struct seccomp_notif notice = {0};
        if (ioctl(self->listener, SECCOMP_IOCTL_NOTIF_RECV, &notice) == 0)
            answer(self, &notice);
        else if (errno != EINTR && errno != ENOENT)
            return NULL;
    }
}

/* ---- The filter ---- */

#define FEIGN(call) IF(BPF_JEQ, SYS_##call), FAIL_WITH(0)
#define ON_OPEN(call, flags_at)                                                  \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 4), LOAD(args[flags_at]), \
        IF(BPF_JSET, WRITES), BPF_STMT(BPF_RET | BPF_K, on_write),               \
        BPF_STMT(BPF_RET | BPF_K, on_read)

static long install(unsigned flags, __u32 on_write, __u32 on_read)
{
    struct sock_filter rules[] = {
        ONLY_THIS_ARCHITECTURE,
        ON_OPEN(openat, 2),
#ifdef SYS_open
        ON_OPEN(open, 1),
        DENY(creat),
        FEIGN(unlink),
        FEIGN(rename),
        FEIGN(mkdir),
        FEIGN(rmdir),
        FEIGN(link),
        FEIGN(symlink),
        FEIGN(chmod),
        FEIGN(chown),
        FEIGN(mknod),
#endif
#ifdef SYS_renameat
        FEIGN(renameat),
#endif
        FEIGN(renameat2),
        FEIGN(unlinkat),
        FEIGN(mkdirat),
        FEIGN(linkat),
        FEIGN(symlinkat),
        FEIGN(fchmodat),
        FEIGN(fchownat),
        FEIGN(mknodat),
        FEIGN(truncate),
        FEIGN(utimensat),
        DENY(io_uring_setup),
        IF(BPF_JEQ, SYS_openat2),
        FAIL_WITH(ENOSYS),
        /* A program reaches its simulated bus through a local socket. */
        UNLESS(BPF_JEQ, SYS_socket),
        ALLOW,
        LOAD(args),
        UNLESS(BPF_JEQ, AF_UNIX),
        FAIL_WITH(EPERM),
        ALLOW,
    };
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags,
                   &(struct sock_fprog){CF_COUNT(rules), rules});
}

bool cf_quiet_files(void)
{
    static opener self = {.listener = -1};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
        return false;
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){MAX_FILE_BYTES, MAX_FILE_BYTES});

    /* The thread starts before the filter, to be free of it, and takes none of the signals. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_t thread;
    pthread_barrier_init(&self.has_listener, NULL, 2);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    const bool has_thread = pthread_create(&thread, NULL, serve, &self) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (has_thread) {
        self.listener = (int)install(SECCOMP_FILTER_FLAG_NEW_LISTENER, SECCOMP_RET_USER_NOTIF,
                                     SECCOMP_RET_USER_NOTIF);
        pthread_barrier_wait(&self.has_listener);
    }
    return self.listener >= 0 || install(0, SECCOMP_RET_ERRNO | EROFS, SECCOMP_RET_ALLOW) == 0;
}

#else

bool cf_quiet_files(void)
{
    return false;
}

#endif
