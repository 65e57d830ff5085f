// From where the 3-D view is seen.

const SLOPE = 0.3; // The tangent of half the field of view.

/** Orbits the whole scene, or rides on the end effector whose index is `node`. */
class Camera {
  constructor(node = null) {
    const start = node === null ? OVERVIEW : { yaw: -2.2, pitch: 0.35 };
    Object.assign(this, start, { node, zoom: 1, pan: [0, 0, 0] });
  }

  view(scenery, poses, aspect) {
    const { centre, radius } = scenery.bounds(poses, true);
    let [frame, span] = [shift(centre), radius * Math.max(0.56, 0.88 / aspect)];
    if (this.node !== null) {
      // The camera's x is the gripper's z, so that the approach runs from left to right.
      frame = product(poses[this.node], turn([0, 1, 0], -Math.PI / 2));
      span = 0.25 * scenery.size;
    }
    this.span = span * this.zoom;
    const distance = this.span / SLOPE;
    const back = mapped(frame, backward(this), 0);
    const eye = plus(mapped(frame, this.pan), scaled(back, distance));
    return { eye, back, up: column(frame, 2), slope: SLOPE, distance };
  }

  /** Follow a drag that is given in heights of the view. */
  drag(across, down, panning) {
    if (panning) {
      const right = unit(cross([0, 0, 1], backward(this)));
      const move = minus(scaled(cross(backward(this), right), down), scaled(right, across));
      this.pan = plus(this.pan, scaled(move, 2 * this.span));
    } else {
      this.yaw -= 4 * across;
      this.pitch = clamp(this.pitch + 4 * down, -1.55, 1.55);
    }
  }
}

/** The direction in which a camera stands from what it sees. */
function backward({ yaw, pitch }) {
  return [Math.cos(pitch) * Math.cos(yaw), Math.cos(pitch) * Math.sin(yaw), Math.sin(pitch)];
}

/** A yaw and pitch from which the robots stand side by side, and no fixture faces away. */
function clearView(poses) {
  const [servicer, ...targets] = MOTION.find("root").map((root) => originOf(poses[root]));
  const lines = targets.map((target) => unit(minus(target, servicer)));
  const approaches = MOTION.find("grasp_frame").map((frame) => column(poses[frame], 2));
  const cost = (view) => {
    const back = backward(view);
    const overlaps = lines.map((line) => 2 * dot(back, line) ** 2);
    const hidden = approaches.map((approach) => 3 * Math.max(0, dot(back, approach) + 0.1));
    const mirrored = lines.map((line) => 0.1 * cross(line, back)[2]); // The servicer on the right.
    return [...overlaps, ...hidden, ...mirrored].reduce((sum, term) => sum + term, -0.5 * view.pitch);
  };
  const views = [0.15, 0.45].flatMap((pitch) => Array.from({ length: 63 }, (_, i) => ({ yaw: i / 10, pitch })));
  return views.reduce((best, view) => (cost(view) < cost(best) ? view : best));
}

const OVERVIEW = clearView(MOTION.poses(OPENING));
const SUN = backward({ yaw: OVERVIEW.yaw + 0.6, pitch: 0.75 }); // Over the viewer's shoulder.
