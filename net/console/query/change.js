import { parameters } from "../editor/draft.js";
import { editor } from "../editor/editor.js";
import { change } from "../shared/api.js";
import { counted } from "../shared/format.js";

/** An INSERT, an UPDATE or a DELETE. It cannot be stopped, because its outcome would then be unknown. */
export class Change {
  constructor() {
    this.summary = /** @type {Awaited<ReturnType<change>> | undefined} */ (undefined);
  }

  async receive() {
    this.summary = await change({ sql: editor.value, ...parameters() });
  }

  show() {
    if (!this.summary) return "Changing";
    const { version, inserted, deleted } = this.summary;
    return `Version ${version}: inserted ${counted(inserted, "row")}, deleted ${counted(deleted, "row")}`;
  }
}
