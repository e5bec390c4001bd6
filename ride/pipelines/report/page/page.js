for (const section of document.querySelectorAll("section")) {
  const picker = section.querySelector("select");
  for (const figure of section.querySelectorAll("figure")) {
    const chart = JSON.parse(figure.querySelector("script").textContent);
    const { view } = await vegaEmbed(figure.querySelector(".chart"), chart, { actions: false, renderer: "svg" });
    if (picker) {
      const follow = () => view.signal("picked", picker.selectedIndex).runAsync();
      picker.addEventListener("change", follow);
      await follow();
    }
  }
}
document.body.dataset.drawn = "all";
