/* `program` and `interfaces`, and the command after `--`. */
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/inputs.h"
#include "base/path.h"
#include "runner/scenario/loader.h"

enum { MAX_OTHER_NAMES = 2 * CF_MAX_BUSES };
/* A test suite has more to do between its waits than an ECU, and no key to say so. */
#define COMMAND_WATCHDOG_NS UINT64_C(10000000000)

static bool can_name_interface(const char *name)
{
    return *name && strlen(name) < IFNAMSIZ && !strpbrk(name, "/:= \t\n");
}

static void add_interface(cf_program_spec *program, cf_channel *list, const char *name, size_t bus)
{
    for (size_t i = 0; i < program->interface_count; i++)
        if (!strcmp(list[i].name, name))
            return;
    if (can_name_interface(name))
        list[program->interface_count++] = (cf_channel){name, bus};
}

static cf_channel *begin_interfaces(cf_loader *self, cf_program_spec *program, size_t other_names)
{
    cf_channel *list =
        CF_ARENA_NEW(self->arena, cf_channel, other_names + self->network->bus_count);
    program->interfaces = list;
    return list;
}

static void add_bus_names(cf_loader *self, cf_ecu_spec *ecu, cf_channel *list)
{
    for (size_t bus = 0; bus < self->network->bus_count; bus++)
        if (cf_ecu_is_on_bus(ecu, bus))
            add_interface(&ecu->program, list, self->network->buses[bus].name, bus);
}

static void load_interfaces(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    const size_t count = cf_load_map(self, node, MAX_OTHER_NAMES);
    cf_channel *list = begin_interfaces(self, &ecu->program, count);
    for (size_t i = 0; i < count; i++) {
        const size_t bus = cf_load_bus(self, node->items[i]);
        if (!can_name_interface(node->keys[i]->text))
            cf_load_error(self, node->keys[i],
                          "no interface can be named '%s'; use up to 15 letters and digits",
                          node->keys[i]->text);
        else if (bus != CF_NOT_FOUND && !cf_ecu_is_on_bus(ecu, bus))
            cf_load_error(self, node->items[i],
                          "'%s' is not on bus '%s'; add it to the ECU's buses", ecu->name,
                          node->items[i]->text);
        else if (bus != CF_NOT_FOUND)
            add_interface(&ecu->program, list, node->keys[i]->text, bus);
    }
    add_bus_names(self, ecu, list);
}

static void check_names(cf_loader *self, const cf_yaml *node, const cf_ecu_spec *ecu)
{
    uint64_t named = 0;
    for (size_t i = 0; i < ecu->program.interface_count; i++)
        named |= CF_BIT(ecu->program.interfaces[i].bus);
    for (size_t bus = 0; !self->diag->errors && bus < self->network->bus_count; bus++)
        if (cf_ecu_is_on_bus(ecu, bus) && !(named & CF_BIT(bus)))
            cf_load_error(self, node,
                          "'%s' has no interface for bus '%s', whose name is taken or unfit for "
                          "one; add interfaces: {can0: %s}",
                          ecu->name, self->network->buses[bus].name,
                          self->network->buses[bus].name);
}

/* Any other file may be one that the program writes, so the results cannot depend on its digest. */
static bool is_script(const char *path)
{
    static const char *const endings[] = {"py", "sh", "pl", "rb", "js", "lua"};
    for (size_t i = 0; i < CF_COUNT(endings); i++)
        if (!strcmp(cf_path_ending(path), endings[i]))
            return true;
    return false;
}

/* A word that names a file may be an input, which the results must not replace. */
static void spare_files(cf_loader *self, const cf_program_spec *program)
{
    for (const char *const *word = program->argv; *word; word++) {
        struct stat found;
        const char *path =
            program->directory ? cf_path_beside(program->directory, *word, self->arena) : *word;
        if (stat(path, &found) != 0 || !S_ISREG(found.st_mode))
            continue;
        if (is_script(path))
            cf_loader_add_file(self, path);
        else
            cf_input_note(path);
    }
}

static void load_words(cf_loader *self, const cf_yaml *node, cf_program_spec *program)
{
    const cf_items words = cf_load_nonempty_list(self, node, "program");
    const char **argv = CF_ARENA_NEW(self->arena, const char *, words.count + 2);
    argv[0] = "";
    for (size_t i = 0; i < words.count; i++)
        argv[i] = words.items[i]->kind == CF_YAML_TEXT ? words.items[i]->text
                                                       : cf_load_text(self, words.items[i]);
    program->argv = argv;
    program->path = argv[0] ? argv[0] : "";
    program->place = node->place;
    if (node->kind == CF_YAML_TEXT && strchr(program->path, ' '))
        cf_load_error(
            self, node,
            "no shell reads 'program'; give its words as a list, such as [candump, body]");
    /* It runs in the scenario's folder, but is looked for from here. */
    if (strchr(program->path, '/')) {
        const char *path = cf_load_path(self, words.items[0]);
        char *whole = path ? realpath(cf_path_beside(path, ".", self->arena), NULL) : NULL;
        if (whole)
            program->path =
                cf_arena_printf(self->arena, "%s%s", whole, strrchr(program->path, '/'));
        free(whole);
    }
}

void cf_load_program(cf_loader *self, const cf_yaml *node, cf_ecu_spec *ecu)
{
    static const char *const others[] = {"source", "use", "send", "forward", "replay", "record"};
    const cf_yaml *words = cf_yaml_get(node, "program"), *names = cf_yaml_get(node, "interfaces");
    if (!words && !cf_yaml_get(node, "source")) {
        if (names)
            cf_load_error(self, names,
                          "'interfaces' is for a program, and '%s' has none; add "
                          "'program' or 'source'",
                          ecu->name);
        return;
    }
    const cf_place place = words ? words->place : ecu->place;
    ecu->program.directory = cf_path_beside(cf_loader_file_of(self, place), ".", self->arena);
    ecu->program.place = ecu->place;
    load_interfaces(self, names, ecu);
    if (!words)
        return;
    load_words(self, words, &ecu->program);
    spare_files(self, &ecu->program);
    check_names(self, words, ecu);
    ecu->receives_all |= !cf_yaml_get(node, "receive");
    for (size_t i = 0; i < CF_COUNT(others); i++)
        if (cf_yaml_get(node, others[i]))
            cf_load_error(self, cf_yaml_get(node, others[i]),
                          "a 'program' is all that its ECU does; give '%s' an ECU of its own",
                          others[i]);
}

void cf_load_command(cf_loader *self, const cf_yaml *root, const cf_scenario_command *command)
{
    cf_scenario *scenario = self->scenario;
    const size_t index = scenario->ecu_count;
    if (index == CF_MAX_ECUS) {
        cf_load_error(self, root, "with the command there are over %d ECUs; remove one",
                      CF_MAX_ECUS);
        return;
    }
    cf_ecu_spec *ecus = CF_ARENA_NEW(self->arena, cf_ecu_spec, index + 1), *ecu = &ecus[index];
    for (size_t i = 0; i < index; i++)
        ecus[i] = self->ecus[i];
    const char *name = "command";
    while (cf_loader_find_ecu(self, name) != CF_NOT_FOUND)
        name = cf_arena_printf(self->arena, "%s_", name);
    *ecu = (cf_ecu_spec){
        .name = name,
        .principal = {.index = index, .label = IFC_BOTTOM, .clearance = IFC_BOTTOM, .raw = true},
        .buses = UINT64_MAX >> (CF_MAX_BUSES - self->network->bus_count),
        .queue = CF_DEFAULT_QUEUE,
        .receives_all = true,
        .code.watchdog_ns = COMMAND_WATCHDOG_NS,
        .program = {.path = command->argv[0],
                    .argv = command->argv,
                    .is_command = true,
                    .output = command->output,
                    .listens_until_ns = scenario->duration_ns,
                    .place = CF_IN_FILE(scenario->path)},
        .place = CF_IN_FILE(scenario->path),
    };
    /* It has no `interfaces`, so it also has the names that suites are written for. */
    cf_channel *list = begin_interfaces(self, &ecu->program, 2 * self->network->bus_count);
    add_bus_names(self, ecu, list);
    for (size_t bus = 0; bus < self->network->bus_count; bus++) {
        add_interface(&ecu->program, list, cf_arena_printf(self->arena, "vcan%zu", bus), bus);
        add_interface(&ecu->program, list, cf_arena_printf(self->arena, "can%zu", bus), bus);
    }
    spare_files(self, &ecu->program);
    scenario->ecus = self->ecus = ecus;
    scenario->ecu_count++;
    scenario->duration_ns = CF_NEVER;
}
