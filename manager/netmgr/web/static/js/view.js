// What a page is given: its URL's values, ways to change them, and room for work under way.

import { forgetAnswers, query } from "./api.js";

export class View {
  #tasks = new Map();

  constructor(redraw) {
    this.redraw = redraw;
    this.path = location.pathname;
    this.state = {};
  }

  get(name) {
    return new URLSearchParams(location.search).get(name) || null;
  }

  all(name) {
    return new URLSearchParams(location.search).getAll(name);
  }

  number(name) {
    return Math.max(0, Number.parseInt(this.get(name), 10) || 0);
  }

  get id() {
    return Number(this.path.split("/")[2]) || null;
  }

  get where() {
    return { at: this.get("at"), vrf: this.get("vrf") ?? "" };
  }

  // Another page, at the same time and in the same VRF.
  href(path, values = {}) {
    return path + query({ ...this.where, ...values });
  }

  // This page with some values changed.
  with(values) {
    const names = [...new URLSearchParams(location.search).keys()];
    return this.path + query({ ...Object.fromEntries(names.map((name) => [name, this.all(name)])), ...values });
  }

  set(values, options) {
    this.go(this.with(values), options);
  }

  go(url, { replace = false } = {}) {
    history[replace ? "replaceState" : "pushState"](null, "", url);
    this.redraw();
  }

  // {pending}, {result} or {error} of the work last started under `name`, if it was about `subject`.
  task(name, subject = null) {
    const task = this.#tasks.get(name);
    return task?.subject === JSON.stringify(subject) ? task : {};
  }

  start(name, work, subject = null) {
    const task = { subject: JSON.stringify(subject), pending: true, started: Date.now() };
    const end = (outcome) => {
      Object.assign(task, outcome, { pending: false });
      forgetAnswers();
      this.redraw();
    };
    this.#tasks.set(name, task);
    work().then((result) => end({ result }), (error) => end({ error }));
    this.redraw();
    return task;
  }

  // Work that is done once for each subject.
  once(name, work, subject) {
    const task = this.task(name, subject);
    return task.started ? task : this.start(name, work, subject);
  }

  forget(name) {
    this.#tasks.delete(name);
  }
}
