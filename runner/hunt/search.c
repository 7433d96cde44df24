#include "runner/hunt/search.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "base/random.h"
#include "runner/compile/cache.h"

enum {
    MAX_FOLLOW_UPS = 96, /* by hints, of one sequence */
    PLACES_PER_HINT = 3,
    PLACES_PER_CONSTANT = 16,
    EAGER_TRIES = 4, /* of one hint */
    RETRY_TRIALS = 8,
    MAX_APPENDED = 6,
    MAX_COMBINATIONS = 12,
    MAX_SPLICES = 10,
    FEW_STEPS = 8,
    MAX_SEEDED = 64,
    TRANSFER_PIECES = 48,
    MAX_RESIDENT_KIB = 1 << 20, /* ECU code need not free what it allocates */
};

/* ---- libFuzzer's library ---- */

static const char *find_archive(const char *clang, cf_arena *arena)
{
    struct utsname system;
    uname(&system);
    const char *const suffixes[] = {cf_arena_printf(arena, "-%s", system.machine), ""};
    const char *path = NULL;
    for (size_t i = 0; !path && i < CF_COUNT(suffixes); i++) {
        const char *flag =
            cf_arena_printf(arena, "-print-file-name=libclang_rt.fuzzer_no_main%s.a", suffixes[i]);
        cf_text out = {0};
        if (cf_process_run((const char *[]){clang, flag, NULL}, NULL, &out, &out) == 0 &&
            *out.bytes == '/')
            path = cf_arena_copy(arena, out.bytes, strcspn(out.bytes, "\n"));
        cf_text_free(&out);
    }
    return path;
}

static cf_status link_engine(const cf_cache_entry *entry, const char *clang, const char *path,
                             cf_diag *diag)
{
    const char *archive = find_archive(clang, entry->arena);
    if (!archive)
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_NOWHERE,
                            "fuzzing needs libFuzzer; install libclang-rt-dev");
    cf_text out = {0};
    unlink(path);
    const int linked = cf_process_run(
        (const char *[]){clang, "-shared", "-Wl,--whole-archive", archive, "-Wl,--no-whole-archive",
                         "-lstdc++", "-lm", "-pthread", "-o", path, NULL},
        NULL, &out, &out);
    cf_cache_basis basis = {0};
    cf_argv_add(&basis.files, path, NULL);
    cf_argv_add(&basis.programs, archive, NULL);
    const cf_status status = linked == 0 ? cf_cache_seal(entry, &basis, diag) : CF_ENVIRONMENT;
    if (linked != 0)
        cf_diag_add(diag, CF_ERROR, CF_IN_FILE(archive),
                    "clang cannot link it: %s; check that libstdc++-dev is installed", out.bytes);
    cf_cache_basis_free(&basis);
    cf_text_free(&out);
    return status;
}

cf_status cf_search_build_engine(const char **path, cf_arena *arena, cf_diag *diag)
{
    cf_text clang = {0}, key = {0};
    cf_cache_entry entry = {.lock = -1};
    cf_status status = CF_OK;
    if (!cf_process_find("clang", &clang))
        status = cf_diag_fail(diag, CF_ENVIRONMENT, CF_NOWHERE,
                              "fuzzing needs libFuzzer; install clang and libclang-rt-dev");
    if (status == CF_OK) {
        cf_cache_key_add_program(&key, clang.bytes);
        status = cf_cache_open(&entry, "fuzzer", &key, arena, diag);
    }
    if (status == CF_OK) {
        *path = cf_cache_path(&entry, "libfuzzer.so");
        if (!cf_cache_is_fresh(&entry))
            status = link_engine(&entry, clang.bytes, *path, diag);
    }
    cf_cache_close(&entry);
    cf_text_free(&clang);
    cf_text_free(&key);
    return status;
}

/* ---- The board ---- */

bool cf_board_is_over(const cf_board *board)
{
    return board->must_stop || board->finding_count >= board->max_findings ||
           (board->max_trials && board->trials >= board->max_trials);
}

const cf_symptom *cf_board_find_news(const cf_board *board)
{
    for (size_t i = 0; board->has_outcome && i < board->outcome.count; i++) {
        size_t known = 0;
        while (known < board->finding_count &&
               board->findings[known].symptom.cause != board->outcome.symptoms[i].cause)
            known++;
        if (known == board->finding_count)
            return &board->outcome.symptoms[i];
    }
    return NULL;
}

static void shelve(cf_shelf *self, const cf_sequence *sequence)
{
    if (self->used + CF_MAX_SEQUENCE_BYTES + 2 > sizeof self->bytes)
        return;
    const uint16_t size = (uint16_t)cf_sequence_encode(sequence, self->bytes + self->used);
    memcpy(self->bytes + self->used + size, &size, sizeof size);
    self->used += size + sizeof size;
}

/* Copies the sequence that ends at `*end`, and moves that to its start. */
static size_t take(const cf_shelf *self, size_t *end, uint8_t *bytes)
{
    uint16_t size;
    memcpy(&size, self->bytes + *end - sizeof size, sizeof size);
    *end -= size + sizeof size;
    memcpy(bytes, self->bytes + *end, size);
    return size;
}

/* ---- libFuzzer's calls, which have no context ---- */

static struct {
    cf_board *board;
    const cf_build *build;
    cf_mutator *mutator;
    size_t unreplayed; /* of the corpus, which a new process has libFuzzer learn again */
    cf_sequence sequence, other;
} search;

static cf_sequence *decode(const uint8_t *bytes, size_t size)
{
    cf_sequence_decode(&search.sequence, search.mutator->ground, bytes, size);
    return &search.sequence;
}

static bool is_novel(cf_board *board, size_t first, size_t end)
{
    bool is_new = false;
    for (size_t word = first; word < end; word += sizeof(uint64_t)) {
        uint64_t any;
        memcpy(&any, &cf_probes.counters[word], sizeof any);
        for (size_t i = word; any && i < word + sizeof any; i++) {
            const unsigned count = cf_probes.counters[i];
            const uint8_t magnitude = (uint8_t)(count ? 1U << (31 - __builtin_clz(count)) : 0);
            if (!(magnitude & ~board->seen[i]))
                continue;
            board->edges += !board->seen[i] && i < CF_PROBE_EDGES;
            board->seen[i] |= magnitude;
            is_new = true;
        }
    }
    return is_new;
}

/* Tries what the code has compared with and never found. A guess that fails is made again in
 * another sequence, ever more seldom. Two variables can be equal in many ways, so those wait in a
 * queue of their own. */
static void queue_guesses(cf_board *board, bool is_urgent, const uint8_t *bytes, size_t size)
{
    size_t count = 0;
    for (size_t i = cf_probes.hint_count; i-- && count < MAX_FOLLOW_UPS;) {
        const cf_hint *hint = &cf_probes.hints[i];
        struct cf_guess *guess = &board->guesses[hint->counter];
        if (board->seen[hint->counter] ||
            (board->trials < guess->next_trial && !(is_urgent && guess->tries < EAGER_TRIES)))
            continue;
        /* A run of like frames has the value many times, so a constant is worth more places. */
        const size_t places = cf_hint_wants_constant(hint) ? PLACES_PER_CONSTANT : PLACES_PER_HINT;
        size_t place = 0;
        for (; place < places &&
               cf_mutate_by_hint(search.mutator, decode(bytes, size), hint, place, 0);
             place++)
            shelve(&board->queues[!is_urgent && !cf_hint_wants_constant(hint)], &search.sequence);
        guess->tries += place > 0;
        guess->next_trial =
            board->trials + ((uint64_t)RETRY_TRIALS << (guess->tries < 16 ? guess->tries : 16));
        count += place;
    }
}

/* A compiler may test all of `a == 1 && b == 2` before it branches. So a sequence that has met one
 * constant for the first time also tries those that only others have met. */
static void queue_combinations(cf_board *board, const uint8_t *bytes, size_t size)
{
    size_t count = 0;
    for (size_t i = cf_probes.hint_count; i-- && count < MAX_COMBINATIONS;) {
        const cf_hint *hint = &cf_probes.hints[i];
        if (cf_hint_wants_constant(hint) && board->seen[hint->counter] &&
            !cf_probes.counters[hint->counter] &&
            cf_mutate_by_hint(search.mutator, decode(bytes, size), hint, 0, 0)) {
            shelve(&board->queues[0], &search.sequence);
            count++;
        }
    }
}

/* Carries the sequence on by the rest of a transfer, and by one more frame. */
static void queue_sequels(cf_shelf *queue, const uint8_t *bytes, size_t size)
{
    cf_mutator *mutator = search.mutator;
    const size_t inputs = mutator->ground->input_count, steps = decode(bytes, size)->count;
    const size_t first = inputs ? cf_random_next(&mutator->random) % inputs : 0;
    for (size_t back = 1; back <= steps && back <= MAX_APPENDED; back++) {
        cf_mutate_repeat(decode(bytes, size), steps - back, TRANSFER_PIECES, 0, 0x0F);
        shelve(queue, &search.sequence);
        /* The frame before them may have the transfer's length, where ISO-TP has it. */
        if (back < steps) {
            uint8_t *head = search.sequence.steps[steps - back - 1].data;
            head[0] |= 0x0F;
            head[1] = 0xFF;
            shelve(queue, &search.sequence);
        }
    }
    for (size_t i = 0; i < inputs && i < MAX_APPENDED; i++) {
        cf_mutate_insert(mutator, decode(bytes, size), steps, (first + i) % inputs);
        shelve(queue, &search.sequence);
    }
    /* What is new may be a write that tells of a secret, if one has come. */
    decode(bytes, size);
    for (size_t i = 0; i < inputs && i < MAX_SEEDED; i++) {
        const cf_topic *topic = mutator->ground->inputs[(first + i) % inputs].send->topic;
        if (!ifc_can_flow(ifc_join(topic->label, topic->signal_bound),
                          mutator->ground->scenario->ecus[0].principal.label))
            cf_mutate_insert(mutator, &search.sequence, 0, (first + i) % inputs);
    }
    if (search.sequence.count > steps)
        shelve(queue, &search.sequence);
}

/* Reads the pioneer that ends at `*end` into `other`. */
static cf_sequence *take_pioneer(const cf_board *board, size_t *end)
{
    uint8_t bytes[CF_MAX_SEQUENCE_BYTES];
    cf_sequence_decode(&search.other, search.mutator->ground, bytes,
                       take(&board->pioneers, end, bytes));
    return &search.other;
}

/* A frame that the code has understood once may get further after another beginning. */
static void queue_splices(cf_board *board, const uint8_t *bytes, size_t size)
{
    size_t end = board->pioneers.used;
    for (size_t i = 0; end && i < MAX_SPLICES; i++) {
        cf_sequence *other = take_pioneer(board, &end), *own = decode(bytes, size);
        const size_t own_count = own->count;
        cf_mutate_borrow(own, own_count, &other->steps[other->count - 1]);
        cf_mutate_borrow(other, other->count, &own->steps[own_count - 1]);
        shelve(&board->queues[0], own);
        shelve(&board->queues[0], other);
    }
    shelve(&board->pioneers, decode(bytes, size));
}

/* Inserts any step of any pioneer, more likely of a recent one. */
static void splice(const cf_board *board, cf_sequence *sequence)
{
    uint64_t *random = &search.mutator->random;
    size_t end = board->pioneers.used;
    const cf_sequence *other = take_pioneer(board, &end);
    while (end && cf_random_next(random) % (2 * (uint64_t)MAX_SPLICES))
        other = take_pioneer(board, &end);
    cf_mutate_borrow(sequence, cf_random_next(random) % (sequence->count + 1),
                     &other->steps[cf_random_next(random) % other->count]);
}

/* The steps that had been sent when the trial took the last of its new edges; 0 without any. */
static size_t count_telling_steps(const cf_board *board)
{
    size_t steps = 0;
    for (size_t i = 0; i < CF_PROBE_EDGES; i++)
        if (cf_probes.counters[i] && !board->seen[i] && cf_probes.first_steps[i] > steps)
            steps = cf_probes.first_steps[i];
    return steps;
}

/* A longer run of frames counts higher on many edges, so in a long sequence only a new edge is
 * news. */
static void follow_up(cf_board *board)
{
    const size_t telling = count_telling_steps(board);
    static cf_encoded cut;
    const cf_encoded *sequence = &board->current;
    const size_t edges = board->edges, steps = search.sequence.count;
    const bool counts_higher = is_novel(board, 0, CF_PROBE_EDGES);
    const bool is_news = board->edges > edges || (counts_higher && steps <= FEW_STEPS);
    const bool has_equality = is_novel(board, CF_PROBE_EDGES, CF_PROBE_COUNTERS);
    if (has_equality || counts_higher)
        shelve(&board->corpus, &search.sequence);
    /* What came after the news may have undone it, so the follow-ups do without that. */
    if (telling && telling < steps) {
        search.sequence.count = telling;
        cut.size = cf_sequence_encode(&search.sequence, cut.bytes);
        sequence = &cut;
        shelve(&board->queues[0], &search.sequence);
    }
    if (telling && telling <= FEW_STEPS)
        queue_splices(board, sequence->bytes, sequence->size);
    if (is_news) {
        queue_sequels(&board->queues[0], sequence->bytes, sequence->size);
    } else if (counts_higher) {
        cf_mutate_repeat(&search.sequence, steps - 1, 3 * steps, 0, 0x0F);
        shelve(&board->queues[1], &search.sequence);
    }
    if (board->edges > edges)
        queue_combinations(board, sequence->bytes, sequence->size);
    if (is_news || steps <= 2 * FEW_STEPS)
        queue_guesses(board, is_news, sequence->bytes, sequence->size);
}

static bool is_bloated(void)
{
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) == 0 && usage.ru_maxrss > MAX_RESIDENT_KIB;
}

static int try_sequence(const uint8_t *bytes, size_t size)
{
    cf_board *board = search.board;
    if (cf_board_is_over(board))
        _exit(CF_OK);
    board->has_outcome = false;
    board->current.size = cf_sequence_encode(decode(bytes, size), board->current.bytes);
    board->trials++;
    board->outcome = cf_trial_run(search.mutator->ground, search.build, &search.sequence);
    board->has_outcome = true;
    if (*board->outcome.gap && !board->unwatched_trials++)
        memcpy(board->gap, board->outcome.gap, sizeof board->gap);
    if (!board->outcome.has_died)
        follow_up(board);
    if (board->outcome.has_died || cf_board_find_news(board) || is_bloated())
        _exit(CF_OK);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t max_size, unsigned seed);
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t max_size, unsigned seed)
{
    (void)max_size; /* it is always CF_MAX_SEQUENCE_BYTES */
    cf_board *board = search.board;
    cf_shelf *queue = &board->queues[seed % 4 == 1];
    if (queue->used && seed % 4)
        return take(queue, &queue->used, bytes);
    if (search.unreplayed)
        return take(&board->corpus, &search.unreplayed, bytes);
    if (board->pioneers.used && seed / 4 % 6 == 0)
        splice(board, decode(bytes, size));
    else
        cf_mutate(search.mutator, decode(bytes, size));
    return cf_sequence_encode(&search.sequence, bytes);
}

/* ---- The start ---- */

/* Each message twice, so that each follows each. */
static void seed_queue(cf_board *board)
{
    const size_t inputs = search.mutator->ground->input_count;
    for (cf_pause pause = CF_PAUSE_NONE; pause <= CF_PAUSE_FEW_TICKS; pause++) {
        cf_sequence *sequence = decode(NULL, 0);
        for (size_t i = 0; i < 2 * inputs && i < MAX_SEEDED; i++) {
            cf_mutate_insert(search.mutator, sequence, sequence->count, i % inputs);
            sequence->steps[sequence->count - 1].pause = (uint8_t)pause;
        }
        shelve(&board->queues[0], sequence);
    }
}

#define FIND(function, library, name) \
    memcpy(&(function), &(void *){dlsym(library, name)}, sizeof(function))

void cf_search_run(cf_board *board, const cf_build *build, cf_mutator *mutator)
{
    void *engine = dlopen(board->engine, RTLD_NOW | RTLD_LOCAL);
    if (!engine)
        _exit(CF_ENVIRONMENT);
    void (*add_counters)(uint8_t * start, uint8_t * end);
    int (*drive)(int *argc, char ***argv, int (*callback)(const uint8_t *bytes, size_t size));
    FIND(add_counters, engine, "__sanitizer_cov_8bit_counters_init");
    FIND(drive, engine, "LLVMFuzzerRunDriver");
    FIND(mutator->mutate_bytes, engine, "LLVMFuzzerMutate");
    if (!add_counters || !drive || !mutator->mutate_bytes)
        _exit(CF_ENVIRONMENT);

    search.board = board;
    search.build = build;
    search.mutator = mutator;
    search.unreplayed = board->corpus.used;
    mutator->random = cf_random_stream(board->seed, board->trials);
    if (!board->trials)
        seed_queue(board);
    add_counters(cf_probes.counters, cf_probes.counters + CF_PROBE_COUNTERS);

    /* canflow's own handlers end a trial that crashes or hangs. */
    char seed[32], length[32];
    snprintf(seed, sizeof seed, "-seed=%" PRIu64, 1 + cf_random_next(&mutator->random) % INT32_MAX);
    snprintf(length, sizeof length, "-max_len=%d", CF_MAX_SEQUENCE_BYTES);
    char *arguments[] = {CF_HUNTER_PROGRAM,
                         seed,
                         length,
                         "-len_control=0",
                         "-verbosity=0",
                         "-reload=0",
                         "-timeout=0",
                         "-rss_limit_mb=0",
                         "-detect_leaks=0",
                         "-purge_allocator_interval=-1",
                         "-report_slow_units=86400",
                         "-exact_artifact_path=/dev/null",
                         "-handle_segv=0",
                         "-handle_bus=0",
                         "-handle_abrt=0",
                         "-handle_ill=0",
                         "-handle_fpe=0",
                         "-handle_int=0",
                         "-handle_term=0",
                         "-handle_xfsz=0",
                         "-handle_usr1=0",
                         "-handle_usr2=0",
                         NULL};
    drive(&(int){CF_COUNT(arguments) - 1}, &(char **){arguments}, try_sequence);
    _exit(CF_ENVIRONMENT);
}
