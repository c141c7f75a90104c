// The home page's editor of a person's board.

import { $, clearIfChanged, html, languageOptions, nothing, paragraph, picture, render } from "./dom.js";
import { arrange } from "./layout.js";
import { send } from "./link.js";
import { face } from "./tiles.js";

const NEW_PAGE = "new";
const BLANK = { label: "", say: "", command: "", image: "", picture: null, confirm: false, opens: false };

let offers, uploads;
let draft; // the option in the form, with its `index`, or nothing while that is closed
let focus; // a selector, for what is to have the focus after the next change

const edit = (action, fields) => send("edit", { action, revision: offers.revision, ...fields });
const pageName = (title) => `First page${title}`;
const duration = (seconds) => (seconds < 90 ? `${5 * Math.ceil(seconds / 5)} s` : `${Math.round(seconds / 60)} min`);

function open(option, index) {
  draft = { ...option, index, revision: offers.revision, page: offers.outline.page };
}

function row(option, index, { length }) {
  const { label, say, seconds, opens } = option;
  const button = (words, action, at, disabled = false) => {
    const press = () => {
      focus = `[data-row="${at}"] [data-action=${action}]:enabled, [data-row="${at}"] [data-action=put]`;
      action === "put" ? open(option, index) : edit(action, { index });
    };
    return html`<button class="repeats" data-action=${action} aria-label="${words}: ${label}" ?disabled=${disabled} @click=${press}>${words}</button>`;
  };
  return html`<li data-row=${index}>
    <span><b dir="auto">${label}</b> <bdi class="muted">${opens ? "Opens a page" : say}</bdi></span>
    <span class="muted">${seconds ? `about ${duration(seconds)}` : ""}</span>
    ${button("Change", "put", index)} ${button("Earlier", "earlier", index - 1, !index)}
    ${button("Later", "later", index + 1, index === length - 1)} ${button("Remove", "remove", Math.min(index, length - 2))}
  </li>`;
}

function form({ pages }, chooseFile) {
  const field = (name, words, most) => html`<label class="field"><span>${words}</span>
    <input name=${name} dir="auto" maxlength=${most} autocomplete="off" .value=${draft[name] ?? ""} ?required=${name in { label: 1, title: 1 }}
      @input=${({ target }) => (draft[name] = target.value)}></label>`;
  const save = (event) => {
    event.preventDefault();
    const { index, label, say, command, image, confirm, page, title } = draft;
    const where = page === NEW_PAGE ? { page: offers.outline.page, title } : { page: Number(page) };
    edit("put", { index, label, say, command, image, confirm, ...where });
  };
  const close = () => (draft = undefined);
  return html`<form id="option-form" class="card" aria-label="The option" @submit=${save} @keydown=${({ key }) => key === "Escape" && close()}>
    ${field("label", "What the board shows", 200)} ${field("say", "What it says, if not the same", 1000)}
    <div class="actions">${draft.picture ? picture(draft.picture, "The chosen picture") : nothing}
      <button type="button" @click=${chooseFile("image/*")}>Choose a picture…</button>
      <button type="button" ?hidden=${!draft.image} @click=${() => (draft.image = "", draft.picture = null)}>No picture</button></div>
    <label ?hidden=${draft.opens}><input type="checkbox" .checked=${draft.confirm} @change=${({ target }) => (draft.confirm = target.checked)}> It must be confirmed</label>
    ${draft.opens ? nothing : field("command", "Its command for a lamp or the like, if any", 200)}
    <label class="field"><span>On which page</span><select @change=${({ target }) => (draft.page = target.value)}>
      ${pages.map((title, n) => html`<option value=${n} ?selected=${n === offers.outline.page}>${pageName(title)}</option>`)}
      <option value=${NEW_PAGE}>A new page, which opens from this one</option></select></label>
    ${draft.page === NEW_PAGE ? field("title", "The new page's name", 200) : nothing}
    <div class="actions"><button class="primary">Save</button><button type="button" @click=${close}>Cancel</button></div>
  </form>`;
}

function outline(shown, languages, chooseFile) {
  const { title, language, pages, page, options, tiles } = shown;
  const retitle = ({ target: { form } }) => edit("title", { title: form.elements.heading.value, language: form.elements.language.value });
  const add = () => {
    focus = "#option-add";
    open(BLANK, null);
  };
  return html`
    <label class="field"><span>Page</span><select id="editor-page" @change=${({ target }) => ((focus = "#editor-page"), edit("show", { page: target.selectedIndex }))}>
      ${pages.map((each, n) => html`<option ?selected=${n === page}>${pageName(each)}</option>`)}</select></label>
    <ul id="preview" class="tiles" aria-hidden="true">${tiles.map(([, label, image]) => html`<li data-colour="rest"><div class="tile">${face(label, image)}</div></li>`)}</ul>
    ${draft ? form(shown, chooseFile) : nothing}
    <div class="actions" ?hidden=${draft}><button id="option-add" class="primary" @click=${add}>Add an option</button></div>
    <ul id="editor-options" aria-label="The options of this page" ?hidden=${draft}>${options.map(row)}</ul>
    <form id="editor-title" ?hidden=${draft} @change=${retitle} @submit=${(event) => event.preventDefault()}>
      <label class="field"><span>The heading of the first page</span><input name="heading" dir="auto" maxlength="200" .value=${title}></label>
      <label class="field"><span>The board's language</span><select name="language">${languageOptions(languages, language, "That of the computer")}</select></label>
    </form>`;
}

export function drawEditor(now, languages, chooseFile) {
  const hadFocus = $("editor").contains(document.activeElement);
  const { revision, uploaded, menus, menu, trouble, can_undo: canUndo, can_repair: canRepair } = (offers = now);
  if (draft?.revision !== revision) draft = undefined; // it has been saved
  if (uploads !== (uploads = uploaded?.[0]) && draft) draft.image = draft.picture = uploaded[1];
  const isNew = clearIfChanged($("editor"), [revision, now.outline?.page, Boolean(draft)]);
  const undo = () => ((focus = "#editor-undo:enabled"), edit("undo"));
  const view = html`
    <div class="actions" ?hidden=${draft}>
      <select id="editor-menu" aria-label="Which board" @change=${({ target }) => ((focus = "#editor-menu"), edit("open", { title: menus[target.selectedIndex] }))}>
        ${menus.map((each) => html`<option ?selected=${each === menu}>${each.slice(0, -".toml".length)}</option>`)}</select>
      <button id="editor-undo" class="repeats" ?disabled=${!canUndo} @click=${undo}>Undo</button>
      <button @click=${chooseFile(".obf,.obz")}>Bring in a board…</button>
    </div>
    ${trouble ? html`<div class="fair">${paragraph(trouble)}</div>` : nothing}
    ${canRepair ? html`<p><button class="primary" @click=${() => edit("repair")}>Go back to the board that worked</button></p>` : nothing}
    ${now.outline ? outline(now.outline, languages, chooseFile) : nothing}`;
  render(view, $("editor"));
  if (!isNew) return;
  if (now.outline) arrange($("preview"), now.outline.tiles.map(([, label]) => label), 12);
  const wanted = draft ? "#option-form input" : focus;
  const found = wanted?.split(", ").map((each) => $("editor").querySelector(each)).find(Boolean);
  if (hadFocus) (found ?? $("option-add"))?.focus();
}

export function leaveEditor() {
  draft = focus = uploads = undefined;
  clearIfChanged($("editor"), []);
}
