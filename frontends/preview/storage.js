// Values that outlive the page. A browser may refuse storage, or have no room left.

export function recall(key, area = "localStorage") {
  try {
    return JSON.parse(window[area].getItem(`netfig:${key}`));
  } catch {
    return null;
  }
}

export function remember(key, value, area = "localStorage") {
  try {
    if (value === null) window[area].removeItem(`netfig:${key}`);
    else window[area].setItem(`netfig:${key}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export function keysFrom(start) {
  try {
    const keys = Object.keys(localStorage).filter(key => key.startsWith(`netfig:${start}`));
    return keys.map(key => key.slice("netfig:".length));
  } catch {
    return [];
  }
}
