/* Loops. Each is unrolled until no path goes round again. One that outlasts that is summarised:
 * what its rounds change is replaced by unknowns, and one such round stands for them all. */
#include <stdlib.h>
#include <string.h>

#include "verify/exec/exec.h"

enum { FIRST_LOOK = 9, MAX_OPEN_ROUNDS = 257, MAX_UNCOUNTED_ROUNDS = 4096, MAX_ROUNDS = 70000 };
enum { ROUNDS_BEFORE_SUMMARY = 2 };

/* Bytes that rounds change, and that hold one word. */
typedef struct {
    size_t address, size;
    domain word, marks[8], seals[8][MAX_SEALS];
    term_list unknowns;
} change;

typedef struct {
    prover *prover;
    int header;
    path entry;
    store_tree next; /* the memory at the start of the following round */
    LIST(change) changes;
    bool grew;
} summary;

static bool is_covered(const summary *self, size_t address)
{
    for (size_t i = self->changes.count; i-- > 0;)
        if (address - self->changes.items[i].address < self->changes.items[i].size)
            return true;
    return false;
}

static void add_change(void *context, size_t address)
{
    summary *self = context;
    cell cells[8];
    if (!spend(self->prover, self->changes.count / 16 + 1) || is_covered(self, address))
        return;
    store_read(self->next, address, cells, 1);
    size_t size = cells->word && cells->index == 0 ? cells->word->width / 8 : 1;
    for (size_t i = 1; i < size; i++)
        if (address + i >= self->prover->top || is_covered(self, address + i))
            size = 1;
    store_read(self->entry.memory, address, cells, size);
    const domain_kind kind = address < FIRST_ADDRESS ? BY_BITS : size > 1 ? BY_BOUND : BY_NOTHING;
    change added = {address, size, .word = {kind, cells_word(cells, size)}};
    for (size_t i = 0; i < size; i++) {
        added.marks[i] = (domain){BY_CHOICE, .same = cells[i].mark};
        if (cells[i].mark->high > MARK_UNSET && !cells_are_whole(cells, size))
            added.marks[i].same = term_constant(MARK_BITS, MARK_WILD);
        for (int depth = 0; depth < MAX_SEALS; depth++)
            added.seals[i][depth] = (domain){BY_BITS, .same = cells[i].seals[depth]};
    }
    LIST_ADD(self->changes, added);
    self->grew = true;
}

static void forget(prover *self, change *changed)
{
    const term_variable unknown = {.origin = FROM_LOOP};
    term_list *made = &changed->unknowns;
    cell cells[8];
    made->count = 0;
    cells_fill_data(cells, changed->size,
                    domain_pick(&changed->word, (unsigned)changed->size * 8, unknown, made));
    for (size_t i = 0; i < changed->size; i++) {
        cells[i].mark = domain_pick(&changed->marks[i], MARK_BITS, unknown, made);
        for (int depth = 0; depth < MAX_SEALS; depth++)
            cells[i].seals[depth] = domain_pick(&changed->seals[i][depth], 64, unknown, made);
    }
    store_write(&self->store, &self->now.memory, changed->address, cells, changed->size);
}

/* Makes the domains hold what the change has on the current paths. */
static bool widen(prover *self, change *changed)
{
    cell cells[8];
    store_read(self->now.memory, changed->address, cells, changed->size);
    const bool whole = cells_are_whole(cells, changed->size);
    bool grew = domain_widen(self, &changed->word, cells_word(cells, changed->size));
    for (size_t i = 0; i < changed->size; i++) {
        const bool torn = !whole && cells[i].mark->high > MARK_UNSET;
        grew |= domain_widen(self, &changed->marks[i],
                             torn ? term_constant(MARK_BITS, MARK_WILD) : cells[i].mark);
        for (int depth = 0; depth < MAX_SEALS; depth++)
            grew |= domain_widen(self, &changed->seals[i][depth], cells[i].seals[depth]);
    }
    return grew;
}

/* Two runs agree on an unknown if they agree on all that it was ever computed from. */
static void add_causes(const change *changed, store_tree memory, term goes_on)
{
    cell cells[8];
    store_read(memory, changed->address, cells, changed->size);
    for (size_t n = 0; n < changed->unknowns.count; n++) {
        term_list *causes = &changed->unknowns.items[n]->variable->causes;
        term_list_add(causes, goes_on);
        term_list_add(causes, cells_word(cells, changed->size));
        for (size_t i = 0; i < changed->size; i++) {
            term_list_add(causes, cells[i].mark);
            for (int depth = 0; depth < MAX_SEALS; depth++)
                term_list_add(causes, cells[i].seals[depth]);
        }
    }
}

/* Runs any one round. Returns the condition of its going round again. */
static term run_any_round(summary *self, term reached)
{
    prover *run = self->prover;
    run->now = self->entry;
    run->now = fork_path(run, reached);
    for (size_t i = 0; i < self->changes.count; i++)
        forget(run, &self->changes.items[i]);
    store_tree before = store_share(&run->store, run->now.memory);
    arrival *header = &run->frame->arrivals[self->header];
    header->path = run->now;
    run_blocks(run, self->header);
    const path again = header->path;
    *header = (arrival){0};

    self->grew = false;
    self->next = again.memory;
    run->now = again;
    if (again.condition)
        store_compare(before, again.memory, run->top, add_change, self);
    for (size_t i = 0; i < self->changes.count && spend(run, 8); i++)
        self->grew |= widen(run, &self->changes.items[i]);
    return again.condition ? again.condition : term_truth(false);
}

static void conclude(summary *self, term reached, term goes_on)
{
    prover *run = self->prover;
    term_list_add(&reached->variable->causes, goes_on);
    for (size_t i = 0; i < self->changes.count; i++) {
        change *changed = &self->changes.items[i];
        add_causes(changed, self->entry.memory, goes_on);
        add_causes(changed, self->next, goes_on);
    }
    /* From here on, the round is the last one. */
    run->assumed = term_and(
        run->assumed, term_implies(self->entry.condition, term_and(reached, term_not(goes_on))));
}

static bool can_summarise(prover *self, int header)
{
    self->now = self->frame->arrivals[header].path;
    /* A summary forgets only memory. clang counts in a register where it fills an array. */
    if (self->frame->graph->blocks[header].phi_size)
        forbid(self, FAULT_UNMODELLED, "this initialises too many items; use memset");
    /* It also assumes that the loop ends, as the code after it runs only then. But the code after
     * a contract always runs. */
    if (self->in != IN_CODE)
        forbid(self, FAULT_UNMODELLED,
               "this loop is part of a contract or invariant, and may not end; give it a constant "
               "bound");
    return self->now.condition;
}

static void summarise(prover *self, int header)
{
    frame *running = self->frame;
    const size_t size = ((size_t)running->graph->count + 1) * sizeof(arrival);
    summary loop = {self, header, .entry = running->arrivals[header].path};
    arrival *arrivals = memcpy(cf_alloc(size, 1), running->arrivals, size);
    const prover before = *self;
    for (;;) {
        const term reached = term_fresh(1, (term_variable){.origin = FROM_LOOP});
        const term goes_on = run_any_round(&loop, reached);
        if (self->exhausted || self->restart)
            break;
        if (!loop.grew) {
            conclude(&loop, reached, goes_on);
            break;
        }
        memcpy(running->arrivals, arrivals, size);
        self->assumed = before.assumed;
        self->obligations.count = before.obligations.count;
        self->outputs.count = before.outputs.count;
        self->events.count = before.events.count;
    }
    for (change *at = loop.changes.items; at < loop.changes.items + loop.changes.count; at++) {
        free(at->unknowns.items);
        for (size_t i = 0; i < at->size; i++)
            free(at->marks[i].choices.items);
    }
    free(loop.changes.items);
    free(arrivals);
}

void run_loop(prover *self, int header)
{
    frame *running = self->frame;
    block *head = &running->graph->blocks[header];
    path *waiting = &running->arrivals[header].path;
    const bool outer_counted = running->counted;
    size_t open_rounds = 0, next_look = FIRST_LOOK;
    for (size_t round = 0; waiting->condition; round++) {
        if (head->summarised && round == ROUNDS_BEFORE_SUMMARY) {
            if (can_summarise(self, header))
                summarise(self, header);
            break;
        }
        running->counted = false;
        const term entered = waiting->condition;
        run_blocks(self, header);
        open_rounds +=
            !running->counted && (waiting->condition != entered || round > MAX_UNCOUNTED_ROUNDS);
        if (open_rounds == next_look) {
            next_look = next_look * 2 - 1;
            self->now = *waiting;
            const answer goes_on = ask_here(self, term_truth(true));
            if (goes_on == NEVER)
                waiting->condition = NULL;
            else if (goes_on == UNDECIDED)
                open_rounds = MAX_OPEN_ROUNDS;
        }
        if (waiting->condition && (open_rounds >= MAX_OPEN_ROUNDS || round >= MAX_ROUNDS))
            head->summarised = self->restart = true;
    }
    *waiting = (path){0};
    running->counted = outer_counted;
}
