// SPDX-License-Identifier: GPL-2.0
/*
 * A QEMU plugin that counts the instructions of single calls in an x86-64 guest.
 *
 * Its first argument is out=FILE. Each other is NAME=AFTER:FUNCTION, with two addresses in hex:
 * every seventh time that a vCPU comes by AFTER, its next call of FUNCTION adds the line
 * "NAME COUNT" to the file.
 * Calls and returns pair up across a context switch, so __schedule() can be counted too.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Debian does not ship qemu-plugin.h. This is what we use of its version 4. */
struct block;
struct instruction;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*call)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *block, void (*call)(unsigned int, void *),
					  int flags, void *data);
void qemu_plugin_register_vcpu_insn_exec_cb(struct instruction *instruction,
					    void (*call)(unsigned int, void *), int flags,
					    void *data);
size_t qemu_plugin_tb_n_insns(const struct block *block);
uint64_t qemu_plugin_tb_vaddr(const struct block *block);
struct instruction *qemu_plugin_tb_get_insn(const struct block *block, size_t index);
size_t qemu_plugin_insn_data(const struct instruction *instruction, void *bytes, size_t most);
void qemu_plugin_register_vcpu_init_cb(uint64_t id, void (*call)(uint64_t, unsigned int));
#define READS_REGISTERS 1

/* GLib's arrays, which QEMU has loaded. */
struct array {
	void *data;
	unsigned int length;
};
struct array *g_byte_array_new(void);
struct array *g_byte_array_set_size(struct array *array, unsigned int length);

struct register_name {
	void *handle;
	const char *name, *feature;
};
struct array *qemu_plugin_get_registers(void);
int qemu_plugin_read_register(void *handle, struct array *bytes);

const int qemu_plugin_version = 4;

/* A prime, well above the number of vCPUs. */
#define SLOTS 251
#define MOST_SPANS 8
#define LONGEST_SPAN 100000
/* The guest is many times slower while a span is open. */
#define SAMPLED 7

static struct span {
	char name[32];
	uint64_t after, function;
} spans[MOST_SPANS];

/* What running one translated block means. The sets have a bit for each span. */
struct effect {
	unsigned int instructions, arms, begins;
	_Atomic unsigned int passes;
	int deepens;
};

static struct cpu {
	uint64_t gs_base;
	unsigned int armed;
	const struct span *open;
	int depth;
	uint64_t count;
} __attribute__((aligned(64))) cpus[SLOTS];

static int out;
static _Atomic int open_spans;
static void *gs_base;

static void find_gs_base(uint64_t id, unsigned int number)
{
	const struct array *all = qemu_plugin_get_registers();
	const struct register_name *names = all->data;

	(void)id, (void)number;
	for (unsigned int i = 0; i < all->length; i++)
		if (!strcmp(names[i].name, "gs_base"))
			gs_base = names[i].handle;
}

/*
 * Where vCPUs take turns, QEMU passes the number of the one that translated the block. So they are
 * told apart by the address of their per-CPU data. Gives NULL before the kernel has loaded that.
 */
static struct cpu *this_cpu(void)
{
	static __thread struct array *bytes;
	uint64_t base;

	bytes = bytes ? g_byte_array_set_size(bytes, 0) : g_byte_array_new();
	if (qemu_plugin_read_register(gs_base, bytes) != sizeof(base))
		abort();
	memcpy(&base, bytes->data, sizeof(base));
	for (size_t i = 0; base >> 63 && i < SLOTS; i++) {
		struct cpu *cpu = &cpus[(base + i) % SLOTS];

		if (cpu->gs_base == base || __sync_bool_compare_and_swap(&cpu->gs_base, 0, base))
			return cpu;
	}
	return NULL;
}

static void end_span(struct cpu *cpu)
{
	cpu->open = NULL;
	open_spans--;
}

static void run(unsigned int number, void *data)
{
	struct effect *effect = data;
	unsigned int begun;
	struct cpu *cpu;

	(void)number;
	cpu = open_spans || effect->arms || effect->begins ? this_cpu() : NULL;
	if (!cpu)
		return;

	if (effect->arms && effect->passes++ % SAMPLED == 0)
		cpu->armed |= effect->arms;
	begun = cpu->armed & effect->begins;
	cpu->armed &= ~begun;
	if (begun && !cpu->open) {
		*cpu = (struct cpu){ cpu->gs_base, cpu->armed, &spans[__builtin_ctz(begun)], 1, 0 };
		open_spans++;
	}
	cpu->count += effect->instructions;
	/* A switch to a new task has calls that never return. */
	if (cpu->open && cpu->count > LONGEST_SPAN)
		end_span(cpu);
}

/* Not a part of run(): under icount, a block is left where it touches a device. */
static void call_or_return(unsigned int number, void *data)
{
	struct cpu *cpu = open_spans ? this_cpu() : NULL;
	const struct effect *effect = data;

	(void)number;
	if (!cpu || !cpu->open)
		return;

	cpu->depth += effect->deepens;
	if (!cpu->depth) {
		dprintf(out, "%s %" PRIu64 "\n", cpu->open->name, cpu->count);
		end_span(cpu);
	}
}

/* 1 for a call and -1 for a return. Either ends its block. */
static int change_of_depth(const struct instruction *last)
{
	uint8_t bytes[8] = { 0 }, *opcode = bytes;

	qemu_plugin_insn_data(last, bytes, 4);
	/* Segment and REX prefixes. */
	while (*opcode == 0x2e || *opcode == 0x3e || (*opcode & 0xf0) == 0x40)
		opcode++;
	if (*opcode == 0xe8 || (*opcode == 0xff && (opcode[1] >> 3 & 7) == 2))
		return 1;
	return *opcode == 0xc3 ? -1 : 0;
}

static void translate(uint64_t id, struct block *block)
{
	uint64_t address = qemu_plugin_tb_vaddr(block);
	bool is_kernel = address >> 63;
	struct effect *effect = is_kernel ? calloc(1, sizeof(*effect)) : NULL;
	struct instruction *last;

	(void)id;
	if (!effect)
		return;

	effect->instructions = qemu_plugin_tb_n_insns(block);
	last = qemu_plugin_tb_get_insn(block, effect->instructions - 1);
	effect->deepens = change_of_depth(last);
	if (effect->deepens)
		qemu_plugin_register_vcpu_insn_exec_cb(last, call_or_return, READS_REGISTERS,
						       effect);
	for (int i = 0; i < MOST_SPANS; i++) {
		effect->arms |= (address == spans[i].after) << i;
		effect->begins |= (address == spans[i].function) << i;
	}
	qemu_plugin_register_vcpu_tb_exec_cb(block, run, READS_REGISTERS, effect);
}

int qemu_plugin_install(uint64_t id, const void *about, int argc, char **argv)
{
	char path[256];

	(void)about;
	if (argc < 1 || argc > 1 + MOST_SPANS || sscanf(argv[0], "out=%255s", path) != 1)
		return -1;
	for (int i = 1; i < argc; i++) {
		struct span *span = &spans[i - 1];

		if (sscanf(argv[i], "%31[^=]=%" SCNx64 ":%" SCNx64, span->name, &span->after,
			   &span->function) != 3)
			return -1;
	}
	out = open(path, O_WRONLY | O_APPEND);
	qemu_plugin_register_vcpu_init_cb(id, find_gs_base);
	qemu_plugin_register_vcpu_tb_trans_cb(id, translate);
	return out < 0;
}
