// The second click of a double click would land on the button that took the first one's place:
// Cancel, or the next Remove. Only the player's buttons are meant to be pressed that fast.
document.addEventListener(
  "click",
  (event) => {
    const button = event.target.closest?.(".dashboard .v-btn");
    if (event.detail > 1 && button && !button.closest(".controller")) event.stopPropagation();
  },
  { capture: true },
);

// Tell the user when the server has gone. Solara's own overlay for this fails with a TypeError,
// so it is kept from opening: it waits for `wasConnected`.
addEventListener("load", () => {
  const notice = document.createElement("dialog");
  notice.className = "disconnected";
  notice.setAttribute("role", "alertdialog");
  notice.innerHTML = `<h3>The dashboard's server does not answer</h3>
    <p>If it was stopped, any study that was running has been cancelled. Finished results are
    still in their folders. Start the server again, and then reload this page.</p>
    <button onclick="location.reload()">Reload</button>`;
  notice.addEventListener("cancel", (event) => event.preventDefault());
  document.body.append(notice);

  const keepClosed = () => (app.wasConnected = false);
  app.$watch("wasConnected", keepClosed, { flush: "sync", immediate: true });
  app.$watch(
    () => app.needsRefresh || (!app.loading && (app.connectionStatus ?? "connected") !== "connected"),
    (gone) => {
      document.body.classList.toggle("server-gone", gone);
      if (gone) notice.showModal();
      else notice.close();
    },
  );
});
