// Draws each figure.chart with Plotly, in the page's own style.
"use strict";
{
  const axis = {
    gridcolor: "#e9ecef",
    linecolor: "#8b959e",
    showline: true,
    zeroline: false,
    automargin: true,
    separatethousands: true,
    exponentformat: "none",
    ticklabelstandoff: 5,
    title: { standoff: 12, font: { size: 14 } },
  };
  const template = {
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1c2833" },
      colorway: ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"],
      margin: { l: 10, r: 15, t: 30, b: 10 },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
      hoverlabel: { namelength: -1 },
      xaxis: axis,
      yaxis: axis,
    },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
    toImageButtonOptions: { scale: 2, filename: "chart" },
  };
  const PRINTED_WIDTH = 680;

  for (const figure of document.querySelectorAll("figure.chart")) {
    const choices = JSON.parse(figure.querySelector("script").textContent);
    const [menu, plot] = ["select", ".plot"].map((each) => figure.querySelector(each));
    const draw = (size) => {
      const { data, layout } = structuredClone(choices[Math.max(menu.selectedIndex, 0)]);
      // On a touch screen, a drag should scroll the page.
      const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
      return Plotly.react(plot, data, { template, dragmode, ...layout, ...size }, config);
    };
    const fit = () => draw({ autosize: true }).then(() => figure.classList.add("ready"));
    menu.addEventListener("change", fit);
    figure.closest("details")?.addEventListener("toggle", fit);
    addEventListener("beforeprint", () => draw({ width: PRINTED_WIDTH, height: plot.clientHeight }));
    addEventListener("afterprint", fit);
    fit();
  }
}
