#include "edr/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "edr/readout.h"

enum { SMALL_FILE = 256 << 10 };

static bool check(cf_edr_file *self, bool succeeded)
{
    if (!succeeded && !self->error)
        self->error = errno ? errno : EIO;
    return succeeded;
}

static bool write_all(int descriptor, uint64_t offset, const char *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count = pwrite(descriptor, bytes + done, size - done, (off_t)(offset + done));
        if (count <= 0 && errno != EINTR)
            return false;
        done += count > 0 ? (size_t)count : 0;
    }
    return true;
}

static bool read_file(void *context, uint64_t offset, void *bytes, size_t size)
{
    cf_edr_file *self = context;
    errno = 0;
    return check(self, pread(self->descriptor, bytes, size, (off_t)offset) == (ssize_t)size);
}

static bool write_file(void *context, uint64_t offset, const void *bytes, size_t size)
{
    cf_edr_file *self = context;
    errno = 0;
    return check(self, write_all(self->descriptor, offset, bytes, size));
}

static bool truncate_file(void *context, uint64_t size)
{
    cf_edr_file *self = context;
    return check(self, ftruncate(self->descriptor, (off_t)size) == 0);
}

static bool sync_file(void *context)
{
    cf_edr_file *self = context;
    return check(self, fdatasync(self->descriptor) == 0);
}

/* Makes the file's name survive a power cut, where the file system can. */
static void sync_directory(const char *path)
{
    cf_text copy = {0};
    cf_text_printf(&copy, "%s", path);
    const int descriptor = open(dirname(copy.bytes), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor >= 0) {
        fsync(descriptor);
        close(descriptor);
    }
    cf_text_free(&copy);
}

static cf_status cannot_write(const cf_edr_file *self, cf_diag *diag)
{
    const int error = self->error ? self->error : ENOMEM;
    const bool is_full = error == ENOSPC || error == EDQUOT || error == EFBIG;
    return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(self->path),
                        "cannot write it: %s; what was committed before is kept; %s",
                        strerror(error),
                        is_full ? "free some space" : "check the path and its permissions");
}

static cf_status explain(const cf_edr_file *self, cf_edr_store_status status, cf_diag *diag)
{
    static const char *const causes[] = {
        [CF_EDR_STORE_FOREIGN] =
            "it is not a recorder file of this format, or its header is damaged",
        [CF_EDR_STORE_OTHER_HEADER] = "it is an exported copy, or has another recorder or lattice",
        [CF_EDR_STORE_OTHER_KEY] =
            "it was written with another key, or only one of the two has a key",
    };
    if (status == CF_EDR_STORE_OK)
        return CF_OK;
    if (status == CF_EDR_STORE_IO_FAILED)
        return cannot_write(self, diag);
    return cf_diag_error(diag, CF_IN_FILE(self->path),
                         "this recorder cannot add an ignition cycle to the file: %s; move it "
                         "away, or write to another directory",
                         causes[status]);
}

static cf_edr_store_status open_store(cf_edr_file *self, uint64_t size, cf_edr_key key)
{
    const cf_edr_io io = {self, read_file, write_file, truncate_file, sync_file};
    return cf_edr_store_open(&self->store, &io, size, self->header, &key);
}

static cf_status take_over(cf_edr_file *self, const cf_edr_key *key, cf_diag *diag)
{
    const bool is_held = flock(self->descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    struct stat found;
    if (!check(self, fstat(self->descriptor, &found) == 0))
        return cannot_write(self, diag);
    /* With no name left, it has just been replaced by its holder's tidy copy. */
    if (is_held || found.st_nlink == 0)
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(self->path),
                            "another run is recording in it; wait, or write to another directory");
    return explain(self, open_store(self, (uint64_t)found.st_size, *key), diag);
}

cf_status cf_edr_file_open(cf_edr_file *self, const char *path, const cf_edr_header *header,
                           const cf_edr_key *key, cf_diag *diag)
{
    self->path = path;
    self->header = header;
    self->error = 0;
    self->tidy_size = SMALL_FILE;
    self->descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (!check(self, self->descriptor >= 0))
        return cannot_write(self, diag);
    const cf_status status = take_over(self, key, diag);
    if (status != CF_OK) {
        close(self->descriptor);
        return status;
    }
    if (self->store.damaged)
        cf_diag_warn(diag, CF_IN_FILE(path),
                     "it is damaged, and the new cycle goes after the damage; 'canflow edr verify' "
                     "names the place");
    sync_directory(path);
    return CF_OK;
}

static void replace(cf_edr_file *self, const cf_text *bytes)
{
    cf_text draft = {0};
    cf_text_printf(&draft, "%s.part", self->path);
    unlink(draft.bytes);
    struct stat old;
    const int descriptor = open(draft.bytes, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (descriptor >= 0) {
        flock(descriptor, LOCK_EX | LOCK_NB);
        errno = 0;
        if (fstat(self->descriptor, &old) == 0 && fchmod(descriptor, old.st_mode & 0777) == 0 &&
            write_all(descriptor, 0, bytes->bytes, bytes->length) && fsync(descriptor) == 0 &&
            rename(draft.bytes, self->path) == 0) {
            sync_directory(self->path);
            close(self->descriptor);
            self->descriptor = descriptor;
            if (open_store(self, bytes->length, self->store.key) != CF_EDR_STORE_OK)
                self->store.failed = true;
        } else {
            close(descriptor);
            unlink(draft.bytes);
        }
    }
    cf_text_free(&draft);
}

void cf_edr_file_tidy(cf_edr_file *self)
{
    cf_edr_store *store = &self->store;
    if (store->size < self->tidy_size || store->failed)
        return;
    cf_edr_readout readout;
    cf_diag unused = {0};
    cf_text copy = {0};
    /* A copy of a damaged file would destroy the evidence. */
    if (cf_edr_readout_load(&readout, self->path, &store->key, &unused) == CF_OK &&
        readout.problem_count == 0 && readout.block_count == store->chain.sequence &&
        cf_edr_readout_copy(&readout, self->header, &store->key, &copy) &&
        copy.length < store->size / 2)
        replace(self, &copy);
    self->tidy_size = 2 * store->size > SMALL_FILE ? 2 * store->size : SMALL_FILE;
    cf_text_free(&copy);
    cf_diag_free(&unused);
    cf_edr_readout_free(&readout);
}

cf_status cf_edr_file_close(cf_edr_file *self, cf_diag *diag)
{
    const bool closed = check(self, close(self->descriptor) == 0);
    explicit_bzero(&self->store.key, sizeof self->store.key);
    return closed && !self->store.failed ? CF_OK : cannot_write(self, diag);
}
