import { html } from "../dom.js";
import { jobList } from "./job-list.js";
import { submitCard } from "./submit.js";

let submit = null; // kept, so that uploads go on while a job is looked at

export async function showHome({ service, signal, query, show }) {
  submit ??= submitCard(service);
  const jobs = jobList(service, query, signal);
  show("Jobs", html("div", { class: "home" }, submit, jobs.element));
  await jobs.follow();
}
