// The poses of a scene's frames at any time, from the configurations that were recorded.

class Motion {
  /** Takes what `Playback.data` in playback.py gives. */
  constructor({ nodes, times, q }) {
    this.times = unpack(times);
    this.q = unpack(q);
    // A port may be named as its link, which comes first.
    const indexOf = (name) => nodes.findIndex((node) => node.name === name);
    this.nodes = nodes.map((node) => ({ ...node, parent: indexOf(node.parent) }));
    for (const [i, node] of this.nodes.entries()) node.root = this.nodes[node.parent]?.root ?? i;
  }

  /** The indices of the nodes of these kinds. */
  find(...kinds) {
    return this.nodes.flatMap((node, index) => (kinds.includes(node.kind) ? [index] : []));
  }

  /** Each node's pose in the world, between the two nearest records. */
  poses(time) {
    const { times, q } = this;
    const row = locate(times, time);
    const next = Math.min(row + 1, times.length - 1);
    const share = clamp((time - times[row]) / (times[next] - times[row] || 1), 0, 1);
    const width = q.length / times.length;
    const ends = (index, count) => [row, next].map((r) => [...q.subarray(r * width + index, r * width + index + count)]);
    const blend = ([from, to]) => plus(from, scaled(minus(to, from), share));

    const poses = [];
    for (const { kind, parent, pose, axis, index } of this.nodes) {
      if (kind === "root") {
        const [from, to] = ends(index + 3, 4);
        const attitude = unit(blend([from, scaled(to, dot(from, to) < 0 ? -1 : 1)]));
        poses.push(poseOf(blend(ends(index, 3)), attitude));
        continue;
      }
      let placed = product(poses[parent], pose);
      if (kind === "revolute") placed = product(placed, turn(axis, ...blend(ends(index, 1))));
      if (kind === "prismatic") placed = product(placed, shift(scaled(axis, ...blend(ends(index, 1)))));
      poses.push(placed);
    }
    return poses;
  }
}

const MOTION = new Motion(DATA.playback);
const [FIRST, LAST] = [MOTION.times[0], MOTION.times.at(-1)];
const OPENING = DATA.marks.find(([, time]) => time > FIRST)?.[1] ?? FIRST; // Usually the latch.
