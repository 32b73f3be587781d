import type {
  Button,
  DeviceCodeView,
  Offer,
  PanelMessage,
  PanelView,
} from '../../src/editor/panel/messages.ts';
import { icon } from './icons.ts';

type Child = Node | string | undefined;
type Send = (message: PanelMessage) => void;

/** Strings become text nodes, so no name or message can turn into markup. */
function element(tag: string, className: string, ...children: Child[]): HTMLElement {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== undefined));
  return node;
}

function button({ label, look, icon: name, message }: Button, send: Send): HTMLElement {
  const node = element('button', look, name && icon(name), label);
  node.dataset.action = JSON.stringify(message);
  node.addEventListener('click', (event) => {
    // The second half of a double click would land on whatever the next screen puts under the pointer.
    if (event.detail < 2) send(message);
  });
  return node;
}

function buttonGroup(className: string, buttons: Button[], send: Send): HTMLElement | undefined {
  if (buttons.length === 0) return undefined;
  return element('div', className, ...buttons.map((each) => button(each, send)));
}

function planChooser(plans: NonNullable<Offer['plans']>, send: Send): HTMLElement {
  const choices = plans.map((plan) =>
    Object.assign(button(plan, send), { ariaPressed: String(plan.isChosen) }),
  );
  return Object.assign(element('div', 'plan-chooser', ...choices), { role: 'group', ariaLabel: 'Plan' });
}

function offer({ name, price, per, plans, badge, terms, button: pay }: Offer, send: Send): HTMLElement {
  return element(
    'section',
    'offer',
    element('div', 'offer-head', element('h2', '', name), badge && element('span', 'badge', badge)),
    element('p', 'price', element('strong', '', price), ` ${per}`),
    plans && planChooser(plans, send),
    element('ul', 'terms', ...terms.map((term) => element('li', '', term))),
    button(pay, send),
  );
}

function qrCode({ size, path }: DeviceCodeView['qr']): Element {
  const namespace = 'http://www.w3.org/2000/svg';
  const image = document.createElementNS(namespace, 'svg');
  image.setAttribute('class', 'qr');
  image.setAttribute('viewBox', `0 0 ${size} ${size}`);
  image.role = 'img';
  image.ariaLabel = 'QR code of the sign-in page';
  image.appendChild(document.createElementNS(namespace, 'path')).setAttribute('d', path);
  return image;
}

function countdown(remainingMs: number): HTMLElement {
  const node = element('p', 'muted');
  node.role = 'timer';
  const endsAtMs = Date.now() + remainingMs;
  function update(): void {
    const seconds = Math.max(0, Math.round((endsAtMs - Date.now()) / 1000));
    node.textContent = `Expires in ${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
  }
  const timer = setInterval(() => (node.isConnected ? update() : clearInterval(timer)), 1000);
  update();
  return node;
}

function deviceCode(code: DeviceCodeView, send: Send): HTMLElement {
  return element(
    'div',
    'device',
    element(
      'div',
      'device-steps',
      element('p', 'address', code.address),
      element('p', 'user-code', code.userCode),
      buttonGroup('buttons', code.buttons, send),
      countdown(code.remainingMs),
    ),
    qrCode(code.qr),
  );
}

export function render(view: PanelView, send: Send): Node[] {
  const { notice, features, offers, methods } = view;
  const title = element('h1', '', view.title);
  title.tabIndex = -1;
  return [
    element(
      'header',
      '',
      element('div', 'emblem', icon(view.icon)),
      title,
      view.lead && element('p', 'lead', view.lead),
    ),
    notice && element('p', 'notice', icon(notice.icon), element('span', '', notice.text)),
    features?.length
      ? element('ul', 'features', ...features.map((text) => element('li', '', icon('check'), text)))
      : undefined,
    offers && element('div', 'offers', ...offers.map((each) => offer(each, send))),
    methods && buttonGroup('methods', methods, send),
    view.deviceCode && deviceCode(view.deviceCode, send),
    buttonGroup('buttons', view.buttons, send),
    view.footer ? element('p', 'footer muted', view.footer) : undefined,
    view.legal && buttonGroup('buttons footer', view.legal, send),
  ].filter((node) => node !== undefined);
}
