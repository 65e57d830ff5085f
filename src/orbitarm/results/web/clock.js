// What the playback and the plots over time share.

/** A value that tells its watchers when it is set. */
class Shared {
  #watchers = [];

  constructor(value = null) {
    this.value = value;
  }

  set(value) {
    this.value = value;
    for (const watcher of this.#watchers) watcher(value);
  }

  watch(watcher) {
    this.#watchers.push(watcher);
  }
}

/** Where a plot's cursor is, where the pointer is, and the range of x that is zoomed in on. */
function newClock() {
  return { cursor: new Shared(), hover: new Shared(), zoom: new Shared() };
}

const CLOCK = newClock();
