"use strict";
const PAGE = 30, FEW = 3;

for (const list of document.querySelectorAll(".list")) {
  const holder = list.querySelector(".rows"), more = list.querySelector(".more");
  const search = list.querySelector("input"), tally = list.querySelector("output");
  const chosen = (name) => list.querySelector(`[name=${name}]`)?.value ?? "";
  const rows = [...holder.children];
  const words = new Map(rows.map((row) => [row, row.textContent.toLowerCase()]));
  let room = PAGE;

  const show = () => {
    const wanted = search.value.toLowerCase().split(/\s+/);
    const fitting = [...holder.children].filter((row) =>
      wanted.every((word) => words.get(row).includes(word))
      && (row.dataset.changes ?? "").includes(chosen("change")));
    const visible = new Set(fitting.slice(0, room));
    for (const row of rows) row.hidden = !visible.has(row);
    more.hidden = fitting.length <= room;
    tally.textContent = `${fitting.length} of ${rows.length}`;
  };

  list.querySelector(".controls").addEventListener("input", (event) => {
    if (event.target.name === "order") {
      const [, falling, key] = chosen("order").match(/(-?)(.*)/);
      const sign = falling ? -1 : 1;
      holder.append(...[...rows].sort((a, b) => sign * (a.dataset[key] - b.dataset[key])));
    }
    room = PAGE;
    show();
  });
  more.addEventListener("click", () => {
    room += PAGE;
    show();
  });
  list.querySelector(".controls").hidden = rows.length <= FEW;
  show();
}

for (const nav of document.querySelectorAll("nav")) {
  const choose = (chosen) => {
    for (const button of nav.children) {
      button.setAttribute("aria-pressed", button === chosen);
      document.getElementById(button.dataset.show).hidden = button !== chosen;
    }
  };
  for (const button of nav.children) button.addEventListener("click", () => choose(button));
  choose(nav.firstElementChild);
}
