// A filter's responses, from its sections. Frequencies are in radians per sample.
"use strict";

// c0 + c1/z + c2/z², in powers of u = 1/z − 1 so that no digits cancel near DC.
function polynomialAt([c0, c1, c2], omega) {
  const re = -2 * Math.sin(omega / 2) ** 2, im = -Math.sin(omega);
  const linear = c1 + 2 * c2;
  return [c0 + c2 + c1 + linear * re + c2 * (re * re - im * im), linear * im + 2 * c2 * re * im];
}

// The gain and the unwrapped phase, which starts within half a turn of `startPhase`.
function frequencyResponse(sos, omegas, startPhase) {
  const gain = [], phase = [];
  let last = startPhase;
  for (const omega of omegas) {
    let size = 1, angle = 0;
    for (const row of sos) {
      const top = polynomialAt(row.slice(0, 3), omega), bottom = polynomialAt(row.slice(3), omega);
      size *= Math.hypot(...top) / Math.hypot(...bottom);
      angle += Math.atan2(top[1], top[0]) - Math.atan2(bottom[1], bottom[0]);
    }
    last = angle - 2 * Math.PI * Math.round((angle - last) / (2 * Math.PI));
    gain.push(size);
    phase.push(last);
  }
  return { gain, phase };
}

// The roots of c0·z² + c1·z + c2, each as [real, imaginary].
function quadraticRoots([c0, c1, c2]) {
  if (c0 === 0) return c1 === 0 ? [] : [[-c2 / c1, 0]];
  const middle = -c1 / c0 / 2, product = c2 / c0, discriminant = middle * middle - product;
  const spread = Math.sqrt(Math.abs(discriminant));
  if (discriminant < 0) return [[middle, spread], [middle, -spread]];
  const far = middle < 0 ? middle - spread : middle + spread;
  return [[far, 0], [far === 0 ? 0 : product / far, 0]];
}

function rootsOf(sos) {
  const zeros = [], poles = [];
  for (const row of sos) {
    const sides = [row.slice(0, 3), row.slice(3)];
    // A section of lower order has roots at z = 0 that cancel.
    while (sides.every((side) => side[2] === 0)) sides.forEach((side) => side.unshift(side.pop()));
    zeros.push(...quadraticRoots(sides[0]));
    poles.push(...quadraticRoots(sides[1]));
  }
  return { zeros, poles };
}

// Even steps over the band and up to Nyquist, and finer ones where a root makes a narrow peak.
function frequencyGrid(sos, { low, high }) {
  const top = Math.PI * (1 - 1e-9), steps = 400, omegas = [low, Math.min(high, top)];
  for (let step = 1; step <= steps; step++) {
    const part = step / steps;
    omegas.push(high * part, top * part);
    if (low) omegas.push((low / 10) * (top / (low / 10)) ** part);
  }
  const { zeros, poles } = rootsOf(sos);
  for (const [re, im] of [...zeros, ...poles]) {
    const gap = Math.max(Math.abs(1 - Math.hypot(re, im)), 1e-6 * high);
    if (gap > 0.05 || im < 0 || (re === 1 && im === 0)) continue;
    for (const gaps of [0.1, 0.5, 1, 2, 4, 10, 30]) {
      omegas.push(Math.atan2(im + 0, re) - gaps * gap, Math.atan2(im + 0, re) + gaps * gap);
    }
  }
  return [...new Set(omegas)].filter((omega) => omega > low / 10 && omega <= top).sort((a, b) => a - b);
}

function filtered(sos, input) {
  return sos.reduce((signal, [b0, b1, b2, , a1, a2]) => {
    let first = 0, second = 0;
    return signal.map((x) => {
      const y = b0 * x + first;
      first = b1 * x - a1 * y + second;
      second = b2 * x - a2 * y;
      return y;
    });
  }, input);
}

// A unit step, summed `times` times, or differenced if that is negative.
function summedStep(length, times) {
  let signal = new Array(length).fill(1);
  for (let done = 0; done < Math.abs(times); done++) {
    let sum = 0;
    signal = signal.map((x, n, all) => (times > 0 ? (sum += x) : x - (all[n - 1] ?? 0)));
  }
  return signal;
}
