// The 3-D view, its camera, and the controls that move the page's cursor through time.

const SLOPE = 0.3; // The tangent of half the field of view.
const TRAIL_POINTS = 500;
const TRAIL_RGBA = { end_effector: [1, 0.6, 0.3, 0.9], grasp_frame: [0.45, 0.8, 1, 0.7] };
const AXIS_RGBA = [[1, 0.3, 0.3, 1], [0.35, 0.9, 0.4, 1], [0.4, 0.55, 1, 1]];
const SPEEDS = [0.25, 1, 2, 5, 10, 25, 100];
const LONGEST_PLAYING = 40; // s of wall time, at the speed that is chosen first.
const [FIRST, LAST] = [MOTION.times[0], MOTION.times.at(-1)];

const byId = (id) => document.getElementById(id);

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

/** Orbits the whole scene, or rides on the end effector whose index is `node`. */
class Camera {
  constructor(node = null) {
    const start = node === null ? { yaw: -1.2, pitch: 0.42 } : { yaw: -2.2, pitch: 0.35 };
    Object.assign(this, start, { node, zoom: 1, pan: [0, 0, 0] });
  }

  view(scenery, poses, aspect) {
    const { centre, radius } = scenery.bounds(poses, true);
    let [frame, span] = [shift(centre), radius * Math.max(0.62, 0.95 / aspect)];
    if (this.node !== null) {
      // The camera's x is the gripper's z, so that the approach runs from left to right.
      frame = product(poses[this.node], turn([0, 1, 0], -Math.PI / 2));
      span = 0.25 * scenery.size;
    }
    this.span = span * this.zoom;
    const distance = this.span / SLOPE;
    const back = mapped(frame, this.#back(), 0);
    const eye = plus(mapped(frame, this.pan), scaled(back, distance));
    return { eye, back, up: column(frame, 2), slope: SLOPE, distance };
  }

  /** Follow a drag that is given in heights of the view. */
  drag(across, down, panning) {
    if (panning) {
      const right = unit(cross([0, 0, 1], this.#back()));
      const move = minus(scaled(cross(this.#back(), right), down), scaled(right, across));
      this.pan = plus(this.pan, scaled(move, 2 * this.span));
    } else {
      this.yaw -= 4 * across;
      this.pitch = clamp(this.pitch + 4 * down, -1.55, 1.55);
    }
  }

  #back() {
    const level = Math.cos(this.pitch);
    return [level * Math.cos(this.yaw), level * Math.sin(this.yaw), Math.sin(this.pitch)];
  }
}

function startView(canvas) {
  const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
  if (!gl) {
    byId("hint").textContent = "The 3-D view needs WebGL 2, which this browser does not offer.";
    return;
  }
  const renderer = new Renderer(gl);
  const scenery = new Scenery(renderer);
  let [camera, pending] = [null, 0];
  const draw = () => {
    pending = 0;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.round(n * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const time = CLOCK.cursor.value;
    const poses = MOTION.poses(time);
    const lines = camera.node === null ? scenery.lines(time) : [];
    renderer.draw(scenery.solids(poses), lines, scenery.bounds(poses), camera.view(scenery, poses, width / height));
  };
  const redraw = () => (pending ||= requestAnimationFrame(draw));

  const buttons = [null, ...MOTION.find("end_effector")].map((node) => {
    const textContent = node === null ? "overview" : `follow ${MOTION.nodes[node].name}`;
    const onclick = ({ target }) => {
      camera = new Camera(node);
      for (const button of buttons) button.setAttribute("aria-pressed", button === target);
      redraw();
    };
    return append(byId("views"), "button", { textContent, onclick });
  });
  buttons[0].click();

  let grip = null;
  canvas.onpointerdown = (event) => {
    grip = event;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onlostpointercapture = () => (grip = null);
  canvas.onpointermove = (event) => {
    if (grip?.pointerId !== event.pointerId) return;
    const moved = [event.clientX - grip.clientX, event.clientY - grip.clientY];
    camera.drag(...scaled(moved, 1 / canvas.clientHeight), event.shiftKey || event.buttons > 1);
    grip = event;
    redraw();
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onwheel = (event) => {
    event.preventDefault();
    camera.zoom = clamp(camera.zoom * Math.exp(clamp(event.deltaY, -200, 200) / 700), 0.01, 30);
    redraw();
  };
  CLOCK.cursor.watch(redraw);
  new ResizeObserver(redraw).observe(canvas);
}

function startTimeline() {
  const slider = Object.assign(byId("slider"), { min: FIRST, max: LAST });
  slider.oninput = () => CLOCK.cursor.set(slider.valueAsNumber);
  const percent = (duration) => `${(100 * duration) / (LAST - FIRST || 1)}%`;
  const phases = phasesUntil(LAST);
  const bars = phases.map(({ name, start, end }) => {
    const bar = append(byId("phases"), "span", { textContent: name });
    Object.assign(bar.style, { left: percent(start - FIRST), width: percent(end - start) });
    return bar;
  });
  const starts = Float32Array.from(phases, ({ start }) => start);
  CLOCK.cursor.watch((time) => {
    const current = locate(starts, Math.fround(time));
    bars.forEach((bar, i) => bar.classList.toggle("current", i === current));
    byId("phase").textContent = phases[current]?.name ?? "";
    byId("time").textContent = `${time.toFixed(2)} s`;
    slider.value = time;
  });
}

/** The page opens at its first mark, usually the latch. From there, playing starts afresh. */
function startPlayer() {
  const [button, speed] = [byId("play"), byId("speed")];
  for (const value of SPEEDS) append(speed, "option", { value, textContent: `${value}×` });
  speed.value = SPEEDS.find((s) => s >= 1 && LAST - FIRST <= s * LONGEST_PLAYING) ?? SPEEDS.at(-1);
  const opening = DATA.marks[0]?.[1] ?? FIRST;
  let [request, before] = [0, null];
  const advance = (now) => {
    const time = CLOCK.cursor.value + (speed.value * (now - (before ?? now))) / 1000;
    before = now;
    CLOCK.cursor.set(Math.min(time, LAST));
    setPlaying(time < LAST);
  };
  const setPlaying = (playing) => {
    cancelAnimationFrame(request);
    request = playing ? requestAnimationFrame(advance) : 0;
    button.setAttribute("aria-label", playing ? "pause" : "play");
  };
  button.onclick = () => {
    if (!request && (CLOCK.cursor.value === opening || CLOCK.cursor.value >= LAST)) CLOCK.cursor.set(FIRST);
    before = null;
    setPlaying(!request);
  };
  CLOCK.cursor.set(opening);
}

startTimeline();
startPlayer();
startView(byId("scene"));
