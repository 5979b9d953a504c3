// What this browser remembers. Where it refuses, things are simply not remembered.

export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`netmgr.${key}`));
  } catch {
    return null;
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(`netmgr.${key}`, JSON.stringify(value));
  } catch {
    // full, or forbidden
  }
}
