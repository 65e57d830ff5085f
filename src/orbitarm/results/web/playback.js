// Starts the 3-D view, and the controls that move the page's cursor through time.

const SPEEDS = [0.25, 1, 2, 5, 10, 25, 100];
const LONGEST_PLAYING = 40; // s of wall time, at the speed that is chosen first.

const byId = (id) => document.getElementById(id);

function startView(canvas) {
  const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
  if (!gl) {
    byId("hint").textContent = "The 3-D view needs WebGL 2, which this browser does not offer.";
    return;
  }
  const renderer = new Renderer(gl, SUN);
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

/** From the moment at which the page opens, and from the end, playing starts afresh. */
function startPlayer() {
  const [button, speed] = [byId("play"), byId("speed")];
  for (const value of SPEEDS) append(speed, "option", { value, textContent: `${value}×` });
  speed.value = SPEEDS.find((s) => s >= 1 && LAST - FIRST <= s * LONGEST_PLAYING) ?? SPEEDS.at(-1);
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
    if (!request && (CLOCK.cursor.value === OPENING || CLOCK.cursor.value >= LAST)) CLOCK.cursor.set(FIRST);
    before = null;
    setPlaying(!request);
  };
  CLOCK.cursor.set(OPENING);
}

startTimeline();
startPlayer();
startView(byId("scene"));
