export { type Amend, createSubmit, type Submit } from './forms/submit.js';
