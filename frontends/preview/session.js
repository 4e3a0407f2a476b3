// What the page knows of the server, for all its parts.

export const session = {
  /** The server's name for this page. Null while it is not connected. */
  tab: null,
  /** The picture on show, if there is one. */
  picture: undefined,
};

export const currentPicture = () => session.picture;

/** Throws an Error whose message is for the user. It has a `status` if the server answered. */
export async function post(command, body) {
  let reply;
  try {
    const headers = {"Content-Type": "application/json"};
    reply = await fetch(command, {method: "POST", headers, body: JSON.stringify({tab: session.tab, ...body})});
  } catch {
    throw new Error("the preview is not running");
  }
  if (!reply.ok) throw Object.assign(new Error(await reply.text()), {status: reply.status});
  return reply;
}
