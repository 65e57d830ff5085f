// What the 3-D view shows.

const TRAIL_POINTS = 500;
const TRAIL_RGBA = { end_effector: [1, 0.6, 0.3, 0.9], grasp_frame: [0.45, 0.8, 1, 0.7] };
const AXIS_RGBA = [[1, 0.3, 0.3, 1], [0.35, 0.9, 0.4, 1], [0.4, 0.55, 1, 1]];

/** Every solid, a triad at each port, and the path that each port has taken. */
class Scenery {
  constructor(renderer) {
    const uploaded = {};
    this.parts = MOTION.nodes.flatMap(({ shapes }, node) =>
      shapes.map((shape) => {
        const upload = (corners) => ({ ...renderer.upload(corners), radius: radiusOf(corners) });
        const solid = (uploaded[[shape.kind, shape.size, shape.mesh]] ??= upload(trianglesOf(shape)));
        return { ...solid, node, pose: shape.pose, rgba: shape.rgba };
      }),
    );
    this.radii = this.#radii(MOTION.poses(FIRST));
    this.size = this.radii.get(0);
    const ports = MOTION.find("end_effector", "grasp_frame");
    const length = 0.08 * this.size;
    const rod = renderer.upload(cylinder([length / 40, length]));
    const axes = [turn([0, 1, 0], Math.PI / 2), turn([1, 0, 0], -Math.PI / 2), IDENTITY];
    for (const node of ports) {
      for (const [i, axis] of axes.entries()) {
        const pose = product(axis, shift([0, 0, length / 2]));
        this.parts.push({ ...rod, radius: length, node, pose, rgba: AXIS_RGBA[i] });
      }
    }
    const timeOf = (i) => FIRST + ((LAST - FIRST) * i) / (TRAIL_POINTS - 1);
    const history = Array.from({ length: TRAIL_POINTS }, (_, i) => MOTION.poses(timeOf(i)));
    this.trails = ports.map((node) => ({
      ...renderer.upload(history.flatMap((poses) => [...originOf(poses[node]), 0, 0, 0]), "LINE_STRIP"),
      pose: IDENTITY,
      rgba: TRAIL_RGBA[MOTION.nodes[node].kind],
    }));
  }

  /** For each root's index, the radius of a sphere about it that holds its robot. */
  #radii(poses) {
    const radii = new Map(MOTION.find("root").map((root) => [root, 0.05]));
    for (const { node, pose, radius } of this.parts) {
      const { root } = MOTION.nodes[node];
      const offset = minus(mapped(poses[node], originOf(pose)), originOf(poses[root]));
      radii.set(root, Math.max(radii.get(root), norm(offset) + radius));
    }
    return radii;
  }

  /** A sphere that holds the robots: as they are or, if `steady`, as large as they began. */
  bounds(poses, steady) {
    const spheres = [...(steady ? this.radii : this.#radii(poses))];
    const origins = spheres.map(([root]) => originOf(poses[root]));
    const centre = scaled(origins.reduce(plus), 1 / origins.length);
    const reaches = spheres.map(([, radius], i) => norm(minus(origins[i], centre)) + radius);
    return { centre, radius: Math.max(...reaches) };
  }

  solids(poses) {
    return this.parts.map((part) => ({ ...part, pose: product(poses[part.node], part.pose) }));
  }

  lines(time) {
    const count = 1 + Math.floor(((TRAIL_POINTS - 1) * (time - FIRST)) / (LAST - FIRST || 1));
    return this.trails.map((trail) => ({ ...trail, count: clamp(count, 0, TRAIL_POINTS) }));
  }
}
