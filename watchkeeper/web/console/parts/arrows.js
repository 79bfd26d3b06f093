// A drawing is one stop for Tab. Within it, an arrow key goes to the nearest link that way.

const WAYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function centre(link) {
  const box = link.querySelector(".face").getBoundingClientRect();
  return [box.x + box.width / 2, box.y + box.height / 2];
}

export function moveByArrows(event) {
  if (!WAYS[event.key] || event.altKey || !event.target.matches("a")) return;
  event.preventDefault();
  const [dx, dy] = WAYS[event.key];
  const from = centre(event.target);
  const costs = [...event.currentTarget.querySelectorAll("a")].flatMap((link) => {
    const [x, y] = centre(link).map((at, axis) => at - from[axis]);
    const ahead = x * dx + y * dy;
    return ahead > 1 ? [[ahead + 2 * Math.abs(x * dy - y * dx), link]] : [];
  });
  costs.sort(([one], [other]) => one - other)[0]?.[1].focus();
}
