import { ask } from "./shared/api.js";
import { byId, gauge, html, row, scrolling, table } from "./shared/dom.js";
import { counted, rounded, whole } from "./shared/format.js";

/**
 * @typedef {{
 *   generation: number, uptime_seconds: number, build: {finished_at: string},
 *   index: {partitions: number, sampled_partitions: number, tree_partitions: number, nodes: number,
 *     size_histogram: number[],
 *     largest: {tuple: string, kind: string, variables: number, nodes: number, entries: number, width: number}[]},
 *   hot: {mapped_bytes: number, budget_bytes: number, hits: number, misses: number, evictions: number},
 *   requests: {total: number, failed: number, running: number, queued: number, seconds: number,
 *     latency: {bounds_seconds: number[], counts: number[]}}}} Status
 */

/** @param {number} bytes */
const mebibytes = (bytes) => `${rounded(bytes / 2 ** 20)} MiB`;

/** @type {(title: string, summary: string, content: HTMLElement) => HTMLElement} */
const section = (title, summary, content) =>
  html("section", {}, html("h2", {}, title), html("p", { class: "quiet" }, summary), scrolling(content));

/** @type {(heading: string[], counts: number[], name: (bucket: number) => string) => HTMLElement} */
const histogram = (heading, counts, name) =>
  table(heading, counts.map((count, i) => row([name(i), gauge(count / Math.max(...counts), whole(count))])));

export async function showStatus() {
  /** @type {Status} */
  const { generation, uptime_seconds: uptime, build, index, hot, requests } = await ask("admin/status");
  const bounds = requests.latency.bounds_seconds.map((seconds) => `${rounded(1000 * seconds)} ms`);
  const reads = hot.hits + hot.misses;
  byId("page-status").replaceChildren(
    section("Partition sizes",
      `${counted(index.partitions, "partition")}, ${whole(index.tree_partitions)} as trees, ` +
      `${whole(index.sampled_partitions)} sampled; ${counted(index.nodes, "node")}`,
      histogram(["tuples", "partitions"], index.size_histogram,
        (i) => i === 0 ? "1" : `${whole(2 ** i)} to ${whole(2 ** (i + 1) - 1)}`)),
    section("Largest partitions", `Generation ${generation}, built ${build.finished_at}`,
      table(["one of its tuples", "kind", "tuples", "nodes or entries", "width"], index.largest.map((partition) =>
        row([partition.tuple, partition.kind,
          ...[partition.variables, partition.nodes + partition.entries, partition.width].map(whole)])))),
    section("Hot tier", counted(hot.evictions, "eviction"), table([], [
      row(["mapped", gauge(hot.mapped_bytes / hot.budget_bytes,
        `${mebibytes(hot.mapped_bytes)} of ${mebibytes(hot.budget_bytes)}`)]),
      row(["read in place", gauge(hot.hits / reads, `${whole(hot.hits)} of ${counted(reads, "read")}`)])])),
    section("Latency",
      `${counted(requests.total, "request")} in ${whole(Math.round(uptime))} s, ${whole(requests.failed)} failed, ` +
      `mean ${rounded(1000 * requests.seconds / requests.total || 0)} ms; ` +
      `${requests.running} running, ${requests.queued} queued`,
      histogram(["time", "requests"], requests.latency.counts,
        (i) => i < bounds.length ? `up to ${bounds[i]}` : `over ${bounds[i - 1]}`)));
}
