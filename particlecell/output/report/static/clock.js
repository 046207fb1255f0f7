// The slider through time. It rests on the times of the runs' rows, and all that shows a time follows it.

const SLIDER_STEPS = 1000;
const PLAY_SECONDS = 8;

class Clock {
  constructor(bar, { times, runs }) {
    Object.assign(this, { bar, times, runs, end: times.at(-1), time: times.at(-1), followers: [], playing: false });
    this.slider = bar.querySelector("input");
    this.button = bar.querySelector("button");
    this.slider.addEventListener("input", () => this.choose((this.slider.value / SLIDER_STEPS) * this.end));
    this.slider.addEventListener("keydown", (event) => this.step(event));
    this.button.addEventListener("click", () => this.play(!this.playing));
    this.sketch();
    this.follow(() => this.show());
  }

  follow(follower) {
    this.followers.push(follower);
    follower(this.time);
  }

  /** By the reader, which stops the playing. */
  choose(time) {
    this.play(false);
    this.set(time);
  }

  set(time) {
    this.time = this.times[nearest(this.times, time)];
    for (const follower of this.followers) follower(this.time);
  }

  step(event) {
    const by = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!by) return;
    event.preventDefault();
    this.choose(this.times[clamp(nearest(this.times, this.time) + by, 0, this.times.length - 1)]);
  }

  play(playing) {
    this.playing = playing;
    this.button.textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.request);
    if (!playing) return;
    const [from, started] = [this.time < this.end ? this.time : 0, performance.now()];
    const advance = () => {
      const time = from + ((performance.now() - started) / 1000 / PLAY_SECONDS) * this.end;
      this.set(time);
      if (time < this.end) this.request = requestAnimationFrame(advance);
      else this.play(false);
    };
    advance();
  }

  show() {
    const words = [`t = ${seconds(this.time)}`];
    if (this.runs.length === 1) {
      const [run] = this.runs;
      const row = nearest(run.time, this.time);
      words.push(`${fixed(run.voltage[row], 4)} V`, `state of charge ${fixed(run.charge[row], 2)}`);
    }
    this.bar.querySelector("output").replaceChildren(...words.map((text) => element("span", {}, text)));
    this.slider.value = (SLIDER_STEPS * this.time) / (this.end || 1);
    this.slider.setAttribute("aria-valuetext", words[0]);
  }

  /** The voltage, as the slider's track. */
  sketch() {
    const all = this.runs.flatMap((run) => Array.from(run.voltage));
    const [low, high] = [Math.min, Math.max].map((pick) => all.reduce((a, b) => pick(a, b)));
    const picture = this.bar.querySelector("svg");
    for (const { time, voltage, colour } of this.runs) {
      const line = document.createElementNS(picture.namespaceURI, "polyline");
      const points = Array.from(time, (t, row) => [t / (this.end || 1), (high - voltage[row]) / (high - low || 1)]);
      line.setAttribute("points", points.join(" "));
      line.setAttribute("stroke", colour);
      picture.append(line);
    }
  }
}

const seconds = (time) => `${time < 100 ? Number(time.toPrecision(3)) : time.toFixed(time < 1e4 ? 1 : 0)} s`;
