// Loads workbooks and a carrier's own files.

import { el } from "../../dom.js";
import { withLayouts } from "../data/layouts.js";
import { FirstRun } from "./first_run.js";
import { savedCard } from "./saved.js";
import { uploadCard, useUpload } from "./upload.js";

export default function LoadFilesPage() {
  const upload = useUpload();
  return [el(FirstRun), withLayouts((layouts) => [uploadCard(layouts, upload), savedCard(layouts, upload)])];
}
