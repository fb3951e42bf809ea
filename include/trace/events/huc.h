/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM huc

#if !defined(_TRACE_HUC_H) || defined(TRACE_HEADER_MULTI_READ)
#define _TRACE_HUC_H

#include <linux/tracepoint.h>

/* The numbers are those of the policy's Level, Via, Reason and wait::Kind. */
#define show_huc_level(level)						\
	__print_symbolic(level, { 0, "kthread" }, { 1, "input" },	\
			 { 2, "output" }, { 3, "light" },		\
			 { 4, "played" }, { 5, "probation" }, { 6, "other" })

#define show_huc_via(via)						\
	__print_symbolic(via, { 0, "message" }, { 1, "drain" },		\
			 { 2, "keys" }, { 3, "print" })

#define show_huc_wait(kind)						\
	__print_symbolic(kind, { 0, "none" }, { 1, "lock" },		\
			 { 2, "file-lock" }, { 3, "readers" },		\
			 { 4, "child" }, { 5, "peer" }, { 6, "futex" },	\
			 { 7, "shared-futex" }, { 8, "join" })

#define show_huc_reason(reason)						\
	__print_symbolic(reason, { 0, "unrated" }, { 1, "spent" },	\
			 { 2, "reported" }, { 3, "reporter" },		\
			 { 4, "woken" }, { 5, "forked" },		\
			 { 6, "propagated" }, { 7, "supplier" },	\
			 { 8, "lock-holder" }, { 9, "remapper" })

/* A report has been accepted. */
TRACE_EVENT(huc_report,
	    TP_PROTO(pid_t reporter, pid_t pid, u32 input, u32 output),
	    TP_ARGS(reporter, pid, input, output),
	    TP_STRUCT__entry(__field(pid_t, reporter)
			     __field(pid_t, pid)
			     __field(u32, input)
			     __field(u32, output)),
	    TP_fast_assign(__entry->reporter = reporter;
			   __entry->pid = pid;
			   __entry->input = input;
			   __entry->output = output;),
	    TP_printk("reporter=%d pid=%d input=%u output=%u", __entry->reporter,
		      __entry->pid, __entry->input, __entry->output)
);

/* One process has woken another. */
TRACE_EVENT(huc_wakeup,
	    TP_PROTO(pid_t from, pid_t to, u32 via, bool lent),
	    TP_ARGS(from, to, via, lent),
	    TP_STRUCT__entry(__field(pid_t, from)
			     __field(pid_t, to)
			     __field(u32, via)
			     __field(bool, lent)),
	    TP_fast_assign(__entry->from = from;
			   __entry->to = to;
			   __entry->via = via;
			   __entry->lent = lent;),
	    TP_printk("from=%d to=%d via=%s lent=%d", __entry->from, __entry->to,
		      show_huc_via(__entry->via), __entry->lent)
);

/* A stuck thread has got another deputy, or with 0 has none any more. */
TRACE_EVENT(huc_wait,
	    TP_PROTO(pid_t waiter, u32 kind, pid_t deputy),
	    TP_ARGS(waiter, kind, deputy),
	    TP_STRUCT__entry(__field(pid_t, waiter)
			     __field(u32, kind)
			     __field(pid_t, deputy)),
	    TP_fast_assign(__entry->waiter = waiter;
			   __entry->kind = kind;
			   __entry->deputy = deputy;),
	    TP_printk("waiter=%d wait=%s deputy=%d", __entry->waiter,
		      show_huc_wait(__entry->kind), __entry->deputy)
);

/* Propagation has rated a process. */
TRACE_EVENT(huc_rating,
	    TP_PROTO(pid_t pid, u32 input, u32 output, u32 reason, pid_t source),
	    TP_ARGS(pid, input, output, reason, source),
	    TP_STRUCT__entry(__field(pid_t, pid)
			     __field(u32, input)
			     __field(u32, output)
			     __field(u32, reason)
			     __field(pid_t, source)),
	    TP_fast_assign(__entry->pid = pid;
			   __entry->input = input;
			   __entry->output = output;
			   __entry->reason = reason;
			   __entry->source = source;),
	    TP_printk("pid=%d in=%u out=%u reason=%s source=%d", __entry->pid,
		      __entry->input, __entry->output,
		      show_huc_reason(__entry->reason), __entry->source)
);

/* A thread has been given another level. */
TRACE_EVENT(huc_level,
	    TP_PROTO(pid_t tid, u32 from, u32 to),
	    TP_ARGS(tid, from, to),
	    TP_STRUCT__entry(__field(pid_t, tid)
			     __field(u32, from)
			     __field(u32, to)),
	    TP_fast_assign(__entry->tid = tid;
			   __entry->from = from;
			   __entry->to = to;),
	    TP_printk("tid=%d from=%s to=%s", __entry->tid,
		      show_huc_level(__entry->from), show_huc_level(__entry->to))
);

/* The once-a-second pass has ended. */
TRACE_EVENT(huc_pass,
	    TP_PROTO(u32 sources, u32 edges, u64 duration),
	    TP_ARGS(sources, edges, duration),
	    TP_STRUCT__entry(__field(u32, sources)
			     __field(u32, edges)
			     __field(u64, duration)),
	    TP_fast_assign(__entry->sources = sources;
			   __entry->edges = edges;
			   __entry->duration = duration;),
	    TP_printk("sources=%u edges=%u duration_ns=%llu", __entry->sources,
		      __entry->edges, __entry->duration)
);

#endif /* _TRACE_HUC_H */

#include <trace/define_trace.h>
